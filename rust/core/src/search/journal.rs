//! A checkpoint: the evaluations of a run in a file. A seed fixes which points a run asks for, so the
//! same run is answered from the file as far as that goes, and needs no other state.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::time::{Duration, Instant};

use super::records::{Evaluation, Layout, Reader, Record, address};
use super::{Batch, Domain, Flow, Problem, Stop, UNFINISHED, is_unfinished};
use crate::InputError;
use crate::random::Rng;

/// Evaluations are written in parts that take about this long, so that a kill loses little.
const PART_TIME: Duration = Duration::from_millis(1);
/// A kill loses nothing that was written; a power cut loses at most what was written in this time.
const SYNC_INTERVAL: Duration = Duration::from_secs(5);
/// The relative difference up to which a value is the same again, as after a change in an order of sums.
const SAME_VALUE: f64 = 1e-9;
/// Noise explains a stored value that lies within so many ranges of a point's fresh values, of which so many
/// more may be drawn.
const NOISE_RANGES: f64 = 10.0;
const NOISE_DRAWS: usize = 3;

pub struct JournalFile {
    pub layout: Layout,
    /// Whether the file cannot say if the objective has changed, so that one stored point must be evaluated
    /// again.
    pub is_in_doubt: bool,
    /// How many records an earlier run made. This one starts from them, and replays only the rest.
    pub earlier: u64,
    /// For a dry run, which evaluates no new point: it is stopped once it has used this many records.
    pub stop_after: Option<u64>,
}

pub struct Journaled {
    problem: Box<dyn Problem>,
    source: JournalFile,
    earlier: Vec<Record>,
    /// `None` once the stored records are used up.
    reader: Option<Reader>,
    writer: Option<File>,
    /// Records read or written.
    records: u64,
    is_recording: bool,
    bytes: Vec<u8>,
    part_size: usize,
    synced: Instant,
}

/// Whether two rows of numbers are the same but for rounding.
fn agree(stored: &[f64], fresh: &[f64]) -> bool {
    let is_same = |(a, b): (&f64, &f64)| {
        a == b || (a.is_nan() && b.is_nan()) || (a - b).abs() <= SAME_VALUE * a.abs().min(b.abs())
    };
    stored.iter().zip(fresh).all(is_same)
}

impl Journaled {
    pub fn open(problem: Box<dyn Problem>, source: JournalFile) -> Result<Self, InputError> {
        let mut reader = Reader::open(&source.layout)?;
        let earlier: Vec<Record> = reader.by_ref().take(source.earlier as usize).collect::<Result<_, _>>()?;
        if earlier.len() as u64 != source.earlier {
            return Err(source.layout.refusal("has lost evaluations"));
        }
        Ok(Self {
            problem,
            records: source.earlier,
            source,
            earlier,
            reader: Some(reader),
            writer: None,
            is_recording: true,
            bytes: Vec::new(),
            part_size: 1,
            synced: Instant::now(),
        })
    }

    fn width(&self) -> usize {
        self.problem.domain().constraints()
    }

    fn refusal(&self, cause: impl std::fmt::Display) -> Stop {
        Stop::Failed(Box::new(self.source.layout.refusal(cause)))
    }

    fn read(&mut self) -> Flow<Option<Record>> {
        let record = self.reader.as_mut().and_then(Iterator::next);
        match record {
            Some(_) => self.records += 1,
            None => self.reader = None,
        }
        record.transpose().map_err(|error| Stop::Failed(Box::new(error)))
    }

    fn call(&mut self, batch: &mut Batch<'_>, part: Range<usize>) -> Flow {
        let width = self.width();
        self.problem.evaluate(Batch {
            points: batch.points.slice_mut(part.clone()),
            constraints: &mut batch.constraints[part.start * width..part.end * width],
            values: &mut batch.values[part],
            rng: batch.rng,
        })
    }

    /// Answers the first points of the batch from the file, and says how many.
    fn replay(&mut self, batch: &mut Batch<'_>) -> Flow<usize> {
        let (width, mut stored) = (self.width(), Vec::new());
        while stored.len() < batch.points.len()
            && let Some(record) = self.read()?
        {
            if record.address() != address(batch.points.row(stored.len())) {
                return Err(self.refusal(format!(
                    "is from another run: its evaluation {} was at a different point. Either the method has \
                     changed, or it draws random numbers that its seed does not fix",
                    self.records
                )));
            }
            stored.push(record);
        }
        let has_effects = stored.iter().any(Record::has_effects);
        let repeated = if has_effects {
            0..stored.len()
        } else {
            let witness =
                stored.iter().position(|record| self.source.is_in_doubt && record.value().is_finite());
            witness.map_or(0..0, |i| i..i + 1)
        };
        if !repeated.is_empty() {
            self.source.is_in_doubt = false;
            self.call(batch, repeated.clone())?;
        }
        for i in repeated {
            let (then, now) = (stored[i].value(), batch.values[i]);
            let difference = if !agree(&[then], &[now]) {
                format!("objective: a point whose value was {then} now has {now}")
            } else if !agree(stored[i].constraints(), &batch.constraints[i * width..][..width]) {
                "problem: the constraints of a point have changed".into()
            } else {
                continue;
            };
            if !has_effects && self.is_within_noise(batch, i, &stored[i])? {
                continue;
            }
            batch.values.fill(UNFINISHED);
            return Err(self.refusal(format!(
                "is from another {difference}. If that is noise, say so with the option noisy"
            )));
        }
        for (i, record) in stored.iter().enumerate() {
            batch.values[i] = record.value();
            batch.constraints[i * width..][..width].copy_from_slice(record.constraints());
        }
        Ok(stored.len())
    }

    /// Whether row `i`, which has just been evaluated, varies enough from call to call to have given `stored`.
    fn is_within_noise(&mut self, batch: &mut Batch<'_>, i: usize, stored: &Record) -> Flow<bool> {
        let width = self.width();
        let row = |batch: &Batch<'_>| [&[batch.values[i]], &batch.constraints[i * width..][..width]].concat();
        let then = [&[stored.value()], stored.constraints()].concat();
        let (mut low, mut high) = (row(batch), row(batch));
        for _ in 0..NOISE_DRAWS {
            self.call(batch, i..i + 1)?;
            for (k, now) in row(batch).into_iter().enumerate() {
                (low[k], high[k]) = (low[k].min(now), high[k].max(now));
            }
            let is_explained = |k: usize| {
                agree(&[then[k]], &[low[k]]) || (then[k] - low[k]).abs() <= NOISE_RANGES * (high[k] - low[k])
            };
            if (0..=width).all(is_explained) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Evaluates a part of the batch, and stores it up to the first point that did not finish.
    fn record(&mut self, batch: &mut Batch<'_>, part: Range<usize>) -> Flow {
        let addresses: Vec<u64> = part.clone().map(|i| address(batch.points.row(i))).collect();
        let next_draw = batch.rng.clone().bits();
        let called = self.call(batch, part.clone());
        let (has_drawn, width) = (batch.rng.clone().bits() != next_draw, self.width());
        let first = self.records;
        self.bytes.clear();
        for (i, before) in part.zip(addresses).take_while(|&(i, _)| !is_unfinished(batch.values[i])) {
            let (point, constraints) = (batch.points.row(i), &batch.constraints[i * width..][..width]);
            let evaluation =
                Evaluation { asked: before, has_drawn, value: batch.values[i], constraints, point };
            self.source.layout.encode(self.records, &evaluation, &mut self.bytes);
            self.records += 1;
        }
        let written =
            self.write_from(first).map_err(|error| self.refusal(format!("cannot be written: {error}")));
        called.and(written)
    }

    fn write_from(&mut self, record: u64) -> io::Result<()> {
        let end = self.source.layout.offset_of(record);
        let file = match &mut self.writer {
            Some(file) => file,
            none => {
                let mut file = File::options().write(true).open(&self.source.layout.path)?;
                file.set_len(end)?;
                file.seek(SeekFrom::Start(end))?;
                none.insert(file)
            }
        };
        file.write_all(&self.bytes)?;
        if self.synced.elapsed() > SYNC_INTERVAL {
            file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}

impl Problem for Journaled {
    fn domain(&self) -> &Domain {
        self.problem.domain()
    }

    fn evaluate(&mut self, mut batch: Batch<'_>) -> Flow {
        batch.values.fill(UNFINISHED);
        let count = batch.points.len();
        if !self.is_recording {
            return self.call(&mut batch, 0..count);
        }
        let mut done = self.replay(&mut batch)?;
        if self.source.stop_after.is_some_and(|last| self.records >= last || done < count) {
            return Err(Stop::Requested);
        }
        while done < count {
            // The evaluator's own stride is that of the replay, however slow the objective is.
            let size = if self.wants_whole_batches() {
                count
            } else {
                self.part_size.next_multiple_of(self.parallel_width())
            };
            let (part, started) = (done..count.min(done + size), Instant::now());
            done = part.end;
            self.record(&mut batch, part)?;
            self.part_size =
                if started.elapsed() < PART_TIME { (2 * size).min(1 << 10) } else { size.div_ceil(4) };
        }
        Ok(())
    }

    fn take_earlier(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.earlier)
    }

    fn stop_recording(&mut self) {
        // A dry run must go on refusing new points.
        self.is_recording = self.source.stop_after.is_some();
    }

    fn add_noise(&self, values: &mut [f64], rng: &mut Rng) {
        self.problem.add_noise(values, rng);
    }

    fn wants_whole_batches(&self) -> bool {
        self.problem.wants_whole_batches()
    }

    fn parallel_width(&self) -> usize {
        self.problem.parallel_width()
    }

    fn is_callers_own(&self) -> bool {
        self.problem.is_callers_own()
    }
}
