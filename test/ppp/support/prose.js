import { seededRandom } from '../../support/random.js';

/** Made-up words, some common and most rare, which compress about as well as English. */
export function prose(length) {
  const random = seededRandom(1979);
  const letters = 'etaoinshrdlcumwfgypbvk';
  const skewed = (limit, power) => Math.floor(random() ** power * limit);
  const word = () =>
    Array.from({ length: 2 + random.below(7) }, () => letters[skewed(letters.length, 2)]).join('');
  const words = Array.from({ length: 3000 }, word);
  let text = '';
  while (text.length < length) text += words[skewed(words.length, 5)] + (random() < 0.1 ? '.\n' : ' ');
  return Buffer.from(text.slice(0, length));
}
