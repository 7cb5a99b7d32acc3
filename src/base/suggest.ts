/** Returns the edit distance between two strings. Swapping two adjacent characters counts as one edit. */
function editDistance(a: string, b: string): number {
  let twoRowsBack: number[] = [];
  let previousRow = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = previousRow[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(
        previousRow[j]! + 1,
        row[j - 1]! + 1,
        replace,
        swapped ? twoRowsBack[j - 2]! + 1 : replace,
      );
    }
    twoRowsBack = previousRow;
    previousRow = row;
  }
  return previousRow[b.length]!;
}

const MAX_WORD_LENGTH = 100;

/** Returns the candidate that `word` is most likely a misspelling of. */
export function findClosest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > MAX_WORD_LENGTH) return undefined;
  const normalize = (text: string) => text.toLowerCase().replace(/[-_]/g, "");
  const wanted = normalize(word);
  let best: string | undefined;
  let bound = wanted.length <= 4 ? 2 : 3;
  for (const candidate of candidates) {
    const other = normalize(candidate);
    if (Math.abs(other.length - wanted.length) >= bound) continue;
    const edits = editDistance(wanted, other);
    if (edits < bound && edits < Math.max(wanted.length, other.length)) {
      best = candidate;
      bound = edits;
    }
  }
  return best;
}

const MAX_LISTED_NAMES = 20;
const MAX_NAMES_IN_MESSAGE = 12;

/** Returns a hint for an unknown name. The hint gives the closest match and lists the valid names. */
export function suggestNames(word: string, candidates: readonly string[], what: string): string {
  if (candidates.length === 0) return `there are no ${what}`;
  const match = findClosest(word, candidates);
  const more = candidates.length > MAX_LISTED_NAMES ? ", ..." : "";
  const all = `${what}: ${candidates.slice(0, MAX_LISTED_NAMES).join(", ")}${more}`;
  return match ? `did you mean "${match}"? (${all})` : all;
}

export function listFirstNames(names: string[], limit = MAX_NAMES_IN_MESSAGE): string {
  const more = names.length > limit ? ` and ${names.length - limit} more` : "";
  return names.slice(0, limit).join(", ") + more;
}
