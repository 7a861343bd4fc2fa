//! The file in which a run keeps all that it needs to go on.
//!
//! It is `BILLETCK`, the format's version, the entries, and the CRC-32 of all that. An entry is a name and a value,
//! each after its length in eight bytes. Numbers are doubles, stored in runs: a count of zeros that are left out, a count of
//! numbers, and those. All is little-endian.

use std::collections::BTreeMap;

use crate::error::{Error, Result};

/// The version of the format that this build writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

const MAGIC: &[u8; 8] = b"BILLETCK";

/// Named texts and lists of numbers.
#[derive(Clone, Default)]
pub struct Checkpoint(BTreeMap<String, Vec<u8>>);

/// The error of an entry that cannot be what it should.
pub(crate) fn unfit(name: &str) -> Error {
    Error::input(format!("the checkpoint's entry `{name}` does not fit this job"))
}

impl Checkpoint {
    /// Stores a text.
    pub fn put_text(&mut self, name: &str, text: &str) {
        self.0.insert(name.to_owned(), text.into());
    }

    /// Stores anything as JSON.
    pub fn put_json(&mut self, name: &str, value: &impl serde::Serialize) {
        self.0.insert(name.to_owned(), serde_json::to_vec(value).unwrap_or_default());
    }

    /// Stores numbers, to the last bit.
    pub fn put(&mut self, name: &str, mut numbers: &[f64]) {
        let mut bytes = Vec::new();
        while !numbers.is_empty() {
            let zeros = numbers.iter().take(1 << 30).take_while(|number| number.to_bits() == 0).count();
            let count =
                numbers[zeros..].iter().take(1 << 30).take_while(|number| number.to_bits() != 0).count();
            bytes.extend([zeros, count].map(|length| (length as u32).to_le_bytes()).as_flattened());
            bytes.extend(numbers[zeros..][..count].iter().flat_map(|number| number.to_le_bytes()));
            numbers = &numbers[zeros + count..];
        }
        self.0.insert(name.to_owned(), bytes);
    }

    /// Stores indices.
    pub(crate) fn put_indices(&mut self, name: &str, indices: impl IntoIterator<Item = u32>) {
        self.put(name, &indices.into_iter().map(f64::from).collect::<Vec<_>>());
    }

    /// Whether it has this entry.
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn bytes(&self, name: &str) -> Result<&[u8]> {
        self.0.get(name).map(Vec::as_slice).ok_or_else(|| unfit(name))
    }

    /// A stored text.
    pub fn text(&self, name: &str) -> Result<&str> {
        str::from_utf8(self.bytes(name)?).map_err(|_| unfit(name))
    }

    /// What was stored as JSON.
    pub fn json<T: serde::de::DeserializeOwned>(&self, name: &str) -> Result<T> {
        serde_json::from_slice(self.bytes(name)?).map_err(|_| unfit(name))
    }

    /// Stored numbers.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.rows::<1>(name).map(Vec::into_flattened)
    }

    /// Stored numbers, in rows of `N`.
    pub fn rows<const N: usize>(&self, name: &str) -> Result<Vec<[f64; N]>> {
        let mut length = 0;
        self.runs(name, |zeros, words| length += zeros + words.len())?;
        crate::memory::require(16.0 * length as f64, "the checkpoint")?;
        if length % N != 0 {
            return Err(unfit(name));
        }
        let (mut rows, mut start) = (vec![[0.0; N]; length / N], 0);
        self.runs(name, |zeros, words| {
            let numbers = &mut rows.as_flattened_mut()[start + zeros..];
            numbers.iter_mut().zip(words).for_each(|(number, word)| *number = f64::from_le_bytes(*word));
            start += zeros + words.len();
        })?;
        Ok(rows)
    }

    /// Visits the runs of an entry: the count of zeros, and the numbers that follow them.
    fn runs(&self, name: &str, mut visit: impl FnMut(usize, &[[u8; 8]])) -> Result<()> {
        let mut words = self.bytes(name)?.as_chunks::<8>().0;
        while let Some(head) = words.split_off_first().map(|head| u64::from_le_bytes(*head)) {
            visit(head as u32 as usize, words.split_off(..(head >> 32) as usize).ok_or_else(|| unfit(name))?);
        }
        Ok(())
    }

    /// Exactly `N` stored numbers.
    pub fn array<const N: usize>(&self, name: &str) -> Result<[f64; N]> {
        self.numbers(name)?.try_into().map_err(|_| unfit(name))
    }

    /// Overwrites `values` with as many stored numbers.
    pub(crate) fn fill(&self, name: &str, values: &mut [f64]) -> Result<()> {
        let stored = Some(self.numbers(name)?).filter(|stored| stored.len() == values.len());
        stored.map(|stored| values.copy_from_slice(&stored)).ok_or_else(|| unfit(name))
    }

    /// Stored indices, which must lie below `end`.
    pub(crate) fn indices(&self, name: &str, end: usize) -> Result<Vec<u32>> {
        let index = |number: f64| (0.0..end as f64).contains(&number).then_some(number as u32);
        self.numbers(name)?.into_iter().map(index).collect::<Option<_>>().ok_or_else(|| unfit(name))
    }

    /// The content of its file.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
        for part in self.0.iter().flat_map(|(name, value)| [name.as_bytes(), value]) {
            bytes.extend((part.len() as u64).to_le_bytes());
            bytes.extend(part);
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads the content of a file.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let damaged = |why: &str| Error::input(format!("the checkpoint is damaged: {why}"));
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| damaged("it does not start as one"))?;
        let parts =
            rest.split_first_chunk().and_then(|(format, rest)| Some((format, rest.split_last_chunk()?)));
        let (format, (mut rest, sum)) = parts.ok_or_else(|| damaged("it is cut short"))?;
        if crc32fast::hash(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*sum) {
            return Err(damaged("its checksum is wrong, so it was changed or cut short"));
        }
        if u32::from_le_bytes(*format) > FORMAT {
            return Err(Error::input(format!("the checkpoint is in a newer format than {FORMAT}"))
                .help("upgrade Billet"));
        }
        let mut entries = BTreeMap::new();
        while !rest.is_empty() {
            let mut part = || {
                let length = u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?);
                rest.split_off(..usize::try_from(length).ok()?)
            };
            let (name, value) = part().zip(part()).ok_or_else(|| damaged("an entry is cut short"))?;
            entries.insert(String::from_utf8_lossy(name).into_owned(), value.to_vec());
        }
        Ok(Self(entries))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_return_to_the_last_bit_and_any_damage_is_seen() {
        let (numbers, mut checkpoint) =
            ([0.0, 0.0, -0.0, 0.1, f64::NAN, 0.0, 5e-324, 0.0], Checkpoint::default());
        checkpoint.put("a", &numbers);
        let bytes = checkpoint.encode();
        let read: [f64; 8] = Checkpoint::decode(&bytes).unwrap().array("a").unwrap();
        assert_eq!(read.map(f64::to_bits), numbers.map(f64::to_bits));
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 4;
            assert!(Checkpoint::decode(&changed).is_err() && Checkpoint::decode(&bytes[..at]).is_err());
        }
    }

    #[test]
    fn a_run_of_zeros_takes_no_more_memory_than_was_checked() {
        let run =
            |zeros: u32| [&zeros.to_le_bytes()[..], &1_u32.to_le_bytes(), &4_f64.to_le_bytes()].concat();
        let stored =
            Checkpoint([("few".into(), run(1001)), ("many".into(), run(u32::MAX).repeat(9999))].into());
        let numbers = stored.numbers("few").unwrap();
        assert_eq!((numbers.capacity(), numbers[1000], numbers[1001]), (1002, 0.0, 4.0));
        assert!(stored.rows::<4>("few").is_err());
        if cfg!(target_os = "linux") {
            assert!(stored.numbers("many").unwrap_err().message().contains("of memory"));
        }
    }
}
