/** Edit distance, where swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
  let before: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(previous[j]! + 1, row[j - 1]! + 1, replace, swapped ? before[j - 2]! + 1 : replace);
    }
    before = previous;
    previous = row;
  }
  return previous[b.length]!;
}

const LONGEST_WORD = 100;

/** The candidate that `word` is most likely a slip for. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  const plain = (text: string) => text.toLowerCase().replace(/[-_]/g, "");
  const wanted = plain(word);
  let best: string | undefined;
  let bound = wanted.length <= 4 ? 2 : 3;
  for (const candidate of candidates) {
    const other = plain(candidate);
    if (Math.abs(other.length - wanted.length) >= bound) continue;
    const edits = distance(wanted, other);
    if (edits < bound && edits < Math.max(wanted.length, other.length)) [best, bound] = [candidate, edits];
  }
  return best;
}

const MOST_OFFERED = 20;

/** A hint for an unknown name: the likely one, and the ones on offer. */
export function suggestNames(word: string, candidates: readonly string[], what: string): string {
  if (candidates.length === 0) return `there are no ${what}`;
  const match = closest(word, candidates);
  const more = candidates.length > MOST_OFFERED ? ", ..." : "";
  const all = `${what}: ${candidates.slice(0, MOST_OFFERED).join(", ")}${more}`;
  return match ? `did you mean "${match}"? (${all})` : all;
}
