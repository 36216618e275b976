//! A list of numbers in which the small ones take a byte.

/// Seven bits a byte, the lowest first; the eighth says that more follow.
#[derive(Default)]
pub struct Varints(Vec<u8>);

/// Reads numbers in the order, and with the calls, that they were pushed with.
#[derive(Clone, Copy)]
pub struct VarintReader<'a>(&'a [u8]);

impl Varints {
    /// Appends a number.
    #[inline]
    pub fn push(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    /// Appends `number` as its distance from `base`, with a flag in the lowest bit. Both are below 2^62.
    #[inline]
    pub fn push_near(&mut self, base: usize, number: usize, flag: bool) {
        let is_below = number < base;
        self.push(number.abs_diff(base) << 2 | usize::from(is_below) << 1 | usize::from(flag));
    }

    /// Where the next number will go.
    pub fn end(&self) -> usize {
        self.0.len()
    }

    /// Reads from what was once the [`end`](Self::end).
    pub fn read_from(&self, position: usize) -> VarintReader<'_> {
        VarintReader(&self.0[position..])
    }
}

impl VarintReader<'_> {
    /// The next number, which must be there.
    #[inline]
    pub fn number(&mut self) -> usize {
        let last = self.0.iter().position(|byte| *byte < 0x80).expect("a number was pushed");
        let (bytes, rest) = self.0.split_at(last + 1);
        self.0 = rest;
        bytes.iter().rev().fold(0, |number, byte| number << 7 | usize::from(byte & 0x7f))
    }

    /// The next number and its flag, pushed near the same `base`.
    #[inline]
    pub fn near(&mut self, base: usize) -> (usize, bool) {
        let code = self.number();
        (if code & 2 == 0 { base + (code >> 2) } else { base - (code >> 2) }, code & 1 != 0)
    }

    /// Whether all have been read.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::Varints;

    #[test]
    fn numbers_of_every_length_come_back() {
        let numbers = || (0..62).flat_map(|power| [(1 << power) - 1, 1 << power]);
        let mut list = Varints::default();
        for number in numbers() {
            list.push(number);
            list.push_near(1 << 40, number, number % 3 == 0);
        }
        let mut reader = list.read_from(0);
        for number in numbers() {
            assert_eq!(
                (reader.number(), reader.near(1 << 40)),
                (number, (number, number % 3 == 0))
            );
        }
        assert!(reader.is_empty());
    }
}
