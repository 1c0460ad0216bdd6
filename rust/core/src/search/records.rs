//! The records of a checkpoint file, which follow a header that is the caller's.
//!
//! Each evaluation is a row of little-endian 64-bit words: the digest of the point that was asked for, the
//! value, the constraints, the point as it was evaluated, and a checksum. Format 1 lacks the point.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;

use super::digest::{digest, extend};
use crate::InputError;

/// Set in a point's digest if evaluating it changed the point or drew random numbers, which the file
/// cannot do again.
const HAS_EFFECTS: u64 = 1;

pub(super) fn address(point: &[f64]) -> u64 {
    digest(0, point) & !HAS_EFFECTS
}

#[derive(Clone)]
pub struct Layout {
    pub path: PathBuf,
    pub header_bytes: u64,
    pub constraints: usize,
    /// The coordinates in a record: none in format 1.
    pub variables: usize,
}

/// An evaluation on its way into the file.
pub(super) struct Evaluation<'a> {
    /// The address of the point before any repair.
    pub asked: u64,
    pub has_drawn: bool,
    pub value: f64,
    pub constraints: &'a [f64],
    pub point: &'a [f64],
}

impl Layout {
    fn record_bytes(&self) -> usize {
        8 * (3 + self.constraints + self.variables)
    }

    pub(super) fn offset_of(&self, record: u64) -> u64 {
        self.header_bytes + record * self.record_bytes() as u64
    }

    pub(super) fn refusal(&self, cause: impl std::fmt::Display) -> InputError {
        InputError(format!("the checkpoint {} {cause}", self.path.display()))
    }

    /// The point enters by its address, which the writer has at hand.
    fn checksum(&self, number: u64, head: [f64; 2], constraints: &[f64], address: u64) -> u64 {
        let salt = if self.variables == 0 { number } else { number ^ address };
        extend(digest(salt, &head), constraints)
    }

    /// Appends the record of this number.
    pub(super) fn encode(&self, number: u64, evaluation: &Evaluation<'_>, bytes: &mut Vec<u8>) {
        let &Evaluation { asked, has_drawn, value, constraints, point } = evaluation;
        let evaluated = address(point);
        let head = [f64::from_bits(asked | u64::from(has_drawn || evaluated != asked)), value];
        for words in [&head, constraints, &point[..self.variables]] {
            let start = bytes.len();
            bytes.resize(start + 8 * words.len(), 0);
            let slots = bytes[start..].as_chunks_mut().0.iter_mut();
            slots.zip(words).for_each(|(slot, word)| *slot = word.to_le_bytes());
        }
        bytes.extend(self.checksum(number, head, constraints, evaluated).to_le_bytes());
    }
}

/// An evaluation that has been read back.
pub struct Record {
    words: Vec<f64>,
    constraints: usize,
}

impl Record {
    pub(super) fn address(&self) -> u64 {
        self.words[0].to_bits() & !HAS_EFFECTS
    }

    pub(super) fn has_effects(&self) -> bool {
        self.words[0].to_bits() & HAS_EFFECTS != 0
    }

    pub fn value(&self) -> f64 {
        self.words[1]
    }

    pub fn constraints(&self) -> &[f64] {
        &self.words[2..][..self.constraints]
    }

    pub fn point(&self) -> &[f64] {
        &self.words[2 + self.constraints..]
    }
}

/// The records in order. Bad ones at the end are a torn write, and are dropped; others are an error.
pub struct Reader {
    layout: Layout,
    file: BufReader<File>,
    count: u64,
    bytes: Vec<u8>,
}

impl Reader {
    pub fn open(layout: &Layout) -> Result<Self, InputError> {
        let file = File::open(&layout.path)
            .and_then(|mut file| file.seek(SeekFrom::Start(layout.header_bytes)).map(|_| file))
            .map_err(|error| layout.refusal(format!("cannot be read: {error}")))?;
        let bytes = vec![0; layout.record_bytes()];
        Ok(Self { layout: layout.clone(), file: BufReader::new(file), count: 0, bytes })
    }
}

impl Iterator for Reader {
    type Item = Result<Record, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut number = self.count;
        loop {
            match self.file.read_exact(&mut self.bytes) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return None,
                Err(error) => return Some(Err(self.layout.refusal(format!("cannot be read: {error}")))),
            }
            let mut words: Vec<f64> =
                self.bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect();
            let (stored, head) = (words.pop().map(f64::to_bits), [words[0], words[1]]);
            let record = Record { words, constraints: self.layout.constraints };
            if stored
                == Some(self.layout.checksum(number, head, record.constraints(), address(record.point())))
            {
                if number > self.count {
                    return Some(Err(self
                        .layout
                        .refusal(format!("is damaged at evaluation {}", self.count + 1))));
                }
                self.count += 1;
                return Some(Ok(record));
            }
            number += 1;
        }
    }
}
