// The build puts core in front of this file.
console.log(shout(Deno.args.join(" ")));
