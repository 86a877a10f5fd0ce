// The operations of the program language that JavaScript lacks. `program/operations.py` says what each means.

export * from "./special_functions.js";

/** As in C, where these two are 1 and not NaN. */
export const pow = (base, power) => (base === 1 || (base === -1 && Math.abs(power) === Infinity) ? 1 : base ** power);

const pair = new Float64Array(2);
const words = new BigUint64Array(pair.buffer);

/** SplitMix64, over the bits of both numbers. */
export function hash(key, counter) {
  pair[0] = key;
  pair[1] = counter;
  return (Number(mixed(BigInt.asUintN(64, mixed(words[0]) + words[1])) >> 12n) + 0.5) * 2 ** -52;
}

function mixed(word) {
  let bits = BigInt.asUintN(64, word + 0x9e3779b97f4a7c15n);
  bits = BigInt.asUintN(64, (bits ^ (bits >> 30n)) * 0xbf58476d1ce4e5b9n);
  bits = BigInt.asUintN(64, (bits ^ (bits >> 27n)) * 0x94d049bb133111ebn);
  return bits ^ (bits >> 31n);
}
