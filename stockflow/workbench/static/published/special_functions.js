// The functions that native code takes from scipy.special, under its names, for the arguments that builtins give them.

const [EPSILON, TINY, STIRLING_FROM] = [2 ** -53, 1e-300, 15];
const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;
const STIRLING_SERIES = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360];
const DIGAMMA_SERIES = [1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760];

const polynomial = (coefficients, x) => coefficients.reduceRight((higher, each) => each + x * higher);

export const gamma = (x) => (Number.isInteger(x) && x > 0 ? poch(1, x - 1) : Math.exp(gammaln(x)));

export function gammaln(x) {
  if (!(x > 0 && x < Infinity)) return x >= 0 ? Infinity : NaN;
  if (x >= STIRLING_FROM) return (x - 0.5) * Math.log(x) - x + LOG_ROOT_TWO_PI + stirlingError(x);
  return Number.isInteger(x) ? Math.log(gamma(x)) : gammaln(x + STIRLING_FROM) - Math.log(poch(x, STIRLING_FROM));
}

export function psi(x) {
  if (!(x > 0)) return NaN;
  return x < STIRLING_FROM ? psi(x + 1) - 1 / x : Math.log(x) - 0.5 / x - polynomial(DIGAMMA_SERIES, x ** -2) / x ** 2;
}

/** For a whole count. */
export function poch(x, count) {
  let product = Number.isNaN(x + count) ? NaN : 1;
  for (let factor = 0; factor < count && product && Number.isFinite(product); factor++) product *= x + factor;
  return product;
}

/** For whole numbers. */
export function binom(n, k) {
  const fewer = Math.min(k, n - k);
  let ways = Number.isNaN(fewer) ? NaN : 1;
  for (let taken = 1; taken <= fewer && ways < Infinity; taken++) {
    const next = n - fewer + taken;
    ways = ways < 2 ** 53 ? (ways * next) / taken : ways * (next / taken);
  }
  return ways;
}

export const gammainc = (shape, x) => gammaTails(shape, x).below;

export const betainc = (a, b, x) => betaTails(a, b, x, 1 - x).below;

export const pdtr = (count, mean) => gammaTails(Math.floor(count) + 1, mean).above;

export function ndtr(x) {
  const beyond = gammaTails(0.5, (x * x) / 2).above / 2;
  return x < 0 ? beyond : 1 - beyond;
}

export function ndtri(p) {
  const halfSquare = gammaQuantile(0.5, Math.abs(2 * p - 1), 2 * Math.min(p, 1 - p));
  return Math.sign(p - 0.5) * Math.sqrt(2 * halfSquare);
}

export const gammaincinv = (shape, p) => gammaQuantile(shape, p, 1 - p);

export function betaincinv(a, b, p) {
  const share = (logit) => 1 / (1 + Math.exp(-logit));
  return share(inverse((logit) => betaTails(a, b, share(logit), share(-logit)), p, 1 - p, Math.log(a / b)));
}

// SciPy inverts these three distributions as if counts were continuous, and the builtins round that up.

export const pdtrik = (p, mean) => leastCount((count) => pdtr(count, mean), p, mean, mean);

export function bdtrik(p, trials, chance) {
  const cumulative = (count) => (count < trials ? betainc(trials - count, count + 1, 1 - chance) : 1);
  return leastCount(cumulative, p, trials * chance, trials * chance * (1 - chance));
}

export function nbdtrik(p, successes, chance) {
  const mean = (successes * (1 - chance)) / chance;
  return leastCount((count) => betainc(successes, count + 1, chance), p, mean, mean / chance);
}

/** Strides out from the normal approximation until the count is bracketed, and then bisects. */
function leastCount(cumulative, p, mean, variance) {
  const guess = Math.max(0, Math.round(mean + Math.sqrt(variance) * ndtri(p)));
  if (!(guess < 2 ** 53)) return guess;
  const isShort = (count) => count < 0 || cumulative(count) < p;
  let [short, enough] = [guess - 1, guess];
  for (let stride = 1; isShort(enough); stride *= 2) [short, enough] = [enough, enough + stride];
  for (let stride = 1; !isShort(short); stride *= 2) [short, enough] = [Math.max(-1, short - stride), short];
  for (let middle; (middle = Math.floor((short + enough) / 2)) > short && middle < enough; ) {
    if (isShort(middle)) short = middle;
    else enough = middle;
  }
  return enough;
}

const gammaQuantile = (shape, below, above) =>
  Math.exp(inverse((log) => gammaTails(shape, Math.exp(log)), below, above, Math.log(shape)));

/**
 * Newton's method on the logarithm of the smaller tail. That is concave in the logarithm of a gamma variate, and in the
 * logit of a beta one, so it converges from anywhere that the tail does not underflow.
 */
function inverse(tailsAt, below, above, start) {
  if (!(below > 0 && above > 0)) return below === 0 ? -Infinity : above === 0 ? Infinity : NaN;
  const [side, wanted, sign] = below < above ? ["below", below, 1] : ["above", above, -1];
  let [at, step] = [start, 0];
  for (let tries = 0; tries < 200; tries++) {
    const tails = tailsAt(at + step);
    if (tails[side] < TINY || tails.slope < TINY) step /= 2;
    else [at, step] = [at + step, (sign * Math.log(wanted / tails[side]) * tails[side]) / tails.slope];
    if (!(Math.abs(step) > 1e-12)) break;
  }
  return at + step;
}

/** Each tail keeps its own precision where it is small. `slope` is that of the lower, in the variable of `inverse`. */
const tails = (part, isBelow, slope) =>
  isBelow ? { below: part, above: 1 - part, slope } : { below: 1 - part, above: part, slope };

function gammaTails(shape, x) {
  if (!(shape > 0 && shape < Infinity && x >= 0)) return tails(NaN, true, NaN);
  if (x === 0 || x === Infinity) return tails(0, x === 0, 0);
  const slope = Math.sqrt(shape) * Math.exp(-stirlingError(shape) - deviance(shape, x) - LOG_ROOT_TWO_PI);
  if (x >= shape + 1) {
    const fraction = continuedFraction(x + 1 - shape, (n) => n * (shape - n), (n) => x + 2 * n + 1 - shape);
    return tails(slope / fraction, false, slope);
  }
  let sum = 0;
  for (let n = 1, term = 1 / shape; term > sum * EPSILON; term *= x / (shape + n++)) sum += term;
  return tails(slope * sum, true, slope);
}

/** `rest` is 1 - x. */
function betaTails(a, b, x, rest) {
  if (!(a > 0 && b > 0 && a + b < Infinity && x >= 0 && rest >= 0)) return tails(NaN, true, NaN);
  if (x === 0 || rest === 0) return tails(0, x === 0, 0);
  const errors = stirlingError(a + b) - stirlingError(a) - stirlingError(b);
  const exponent = errors - deviance(a, (a + b) * x) - deviance(b, (a + b) * rest) - LOG_ROOT_TWO_PI;
  const slope = Math.sqrt((a * b) / (a + b)) * Math.exp(exponent);
  const isBelow = x < (a + 1) / (a + b + 2);
  const [near, far, share] = isBelow ? [a, b, x] : [b, a, rest];
  const numerator = (n) => {
    const m = Math.floor(n / 2);
    return (share * (n % 2 ? -(near + m) * (near + far + m) : m * (far - m))) / ((near + n - 1) * (near + n));
  };
  return tails(slope / near / continuedFraction(1, numerator, () => 1), isBelow, slope);
}

/** first + numerator(1) / (denominator(1) + numerator(2) / ...), by Lentz's method. */
function continuedFraction(first, numerator, denominator) {
  let [value, upper, lower] = [first, first, 0];
  for (let n = 1, settled = 0; settled < 2 && n < 1e7; n++) {
    const [a, b] = [numerator(n), denominator(n)];
    upper = b + a / upper || TINY;
    lower = 1 / (b + a * lower || TINY);
    value *= upper * lower;
    settled = Math.abs(upper * lower - 1) > 4 * EPSILON ? 0 : settled + 1;
  }
  return value;
}

/** What Stirling's formula leaves out of the logarithm of the gamma function. */
function stirlingError(x) {
  if (x >= STIRLING_FROM) return polynomial(STIRLING_SERIES, 1 / (x * x)) / x;
  return gammaln(x) - (x - 0.5) * Math.log(x) + x - LOG_ROOT_TWO_PI;
}

/** x log(x / mean) + mean - x, as a series where its terms would cancel. */
function deviance(x, mean) {
  const gap = (x - mean) / (x + mean);
  if (Math.abs(gap) > 0.1) return x * (Math.log(x) - Math.log(mean)) + mean - x;
  let sum = (x - mean) * gap;
  for (let n = 3, power = 2 * x * gap ** 3; n < 21; n += 2, power *= gap * gap) sum += power / n;
  return sum;
}
