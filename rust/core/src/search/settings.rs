//! An algorithm's population size and options. Reading an option declares it, so that one line of an
//! algorithm gives its name, default, range and description.

use std::fmt;
use std::ops::RangeInclusive;

use crate::{InputError, require};

/// The most numbers that one of an algorithm's buffers may hold (800 MB).
const MAX_NUMBERS: usize = 100_000_000;

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    None,
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => write!(formatter, "None"),
            Self::Flag(flag) => write!(formatter, "{flag}"),
            Self::Whole(whole) => write!(formatter, "{whole}"),
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Text(text) => write!(formatter, "'{text}'"),
        }
    }
}

/// An option that an algorithm has asked for.
#[derive(Debug, Clone)]
pub struct Declared {
    pub name: &'static str,
    pub default: Value,
    pub meaning: String,
}

pub struct Settings {
    method: &'static str,
    dim: usize,
    population: Option<usize>,
    given: Vec<(String, Value)>,
    declared: Vec<Declared>,
}

impl Settings {
    pub fn new(
        method: &'static str,
        dim: usize,
        population: Option<usize>,
        given: Vec<(String, Value)>,
    ) -> Self {
        Self { method, dim, population, given, declared: Vec::new() }
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn declared(&self) -> &[Declared] {
        &self.declared
    }

    /// The first option given that the algorithm has not asked for.
    pub fn unknown(&self) -> Option<&str> {
        self.given.first().map(|(name, _)| name.as_str())
    }

    /// The population size. A default below the minimum is raised to it.
    pub fn population(&self, default: usize, minimum: usize) -> Result<usize, InputError> {
        let size = self.population.unwrap_or(default.max(minimum));
        require!(size >= minimum, "{} needs a population of at least {minimum}, got {size}", self.method);
        self.require_room(size)?;
        Ok(size)
    }

    /// As [`Self::population`], for algorithms that work on pairs.
    pub fn even_population(&self, default: usize, minimum: usize) -> Result<usize, InputError> {
        let size = self.population(default, minimum)?;
        require!(size % 2 == 0, "{} needs an even population of at least {minimum}, got {size}", self.method);
        Ok(size)
    }

    /// Refuses a buffer of this many points if it is past the size limit.
    pub fn require_room(&self, points: usize) -> Result<(), InputError> {
        require!(
            points.saturating_mul(self.dim.max(8)) <= MAX_NUMBERS,
            "{} would hold {points} points of {} variables, past the limit of {MAX_NUMBERS} numbers; \
             use a smaller population or another method",
            self.method,
            self.dim
        );
        Ok(())
    }

    /// Declares an option and reads it, if given; `expected` describes what `parse` accepts.
    fn read<T>(
        &mut self,
        option: Declared,
        expected: &str,
        parse: impl FnOnce(&Value) -> Option<T>,
    ) -> Result<Option<T>, InputError> {
        let name = option.name;
        self.declared.push(option);
        let Some(position) = self.given.iter().position(|(given, _)| given.eq_ignore_ascii_case(name)) else {
            return Ok(None);
        };
        let (_, value) = self.given.remove(position);
        let refusal =
            || InputError(format!("option {name} of {} must be {expected}, got {value}", self.method));
        if value == Value::None { Ok(None) } else { parse(&value).map(Some).ok_or_else(refusal) }
    }

    fn read_number(
        &mut self,
        option: Declared,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>, InputError> {
        let expected = format!("a number from {} to {}", range.start(), range.end());
        self.read(option, &expected, |value| match *value {
            Value::Whole(whole) => Some(whole as f64).filter(|number| range.contains(number)),
            Value::Number(number) => range.contains(&number).then_some(number),
            _ => None,
        })
    }

    pub fn number(
        &mut self,
        name: &'static str,
        default: f64,
        range: RangeInclusive<f64>,
        meaning: &str,
    ) -> Result<f64, InputError> {
        let option = Declared { name, default: Value::Number(default), meaning: meaning.into() };
        Ok(self.read_number(option, range)?.unwrap_or(default))
    }

    pub fn optional_number(
        &mut self,
        name: &'static str,
        range: RangeInclusive<f64>,
        meaning: &str,
    ) -> Result<Option<f64>, InputError> {
        self.read_number(Declared { name, default: Value::None, meaning: meaning.into() }, range)
    }

    pub fn count(
        &mut self,
        name: &'static str,
        default: usize,
        range: RangeInclusive<usize>,
        meaning: &str,
    ) -> Result<usize, InputError> {
        let option = Declared { name, default: Value::Whole(default as i64), meaning: meaning.into() };
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        let count = self.read(option, &expected, |value| match *value {
            Value::Whole(whole) => usize::try_from(whole).ok().filter(|count| range.contains(count)),
            _ => None,
        })?;
        Ok(count.unwrap_or(default))
    }

    pub fn flag(&mut self, name: &'static str, default: bool, meaning: &str) -> Result<bool, InputError> {
        let option = Declared { name, default: Value::Flag(default), meaning: meaning.into() };
        let flag = self.read(option, "true or false", |value| match *value {
            Value::Flag(flag) => Some(flag),
            _ => None,
        })?;
        Ok(flag.unwrap_or(default))
    }

    /// One of the named `choices`; `default` is one of the names.
    pub fn choice<T: Copy>(
        &mut self,
        name: &'static str,
        default: &str,
        choices: &[(&str, T)],
        meaning: &str,
    ) -> Result<T, InputError> {
        let find =
            |text: &str| choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|pair| pair.1);
        let names = choices.iter().map(|pair| pair.0).collect::<Vec<_>>().join(", ");
        let option =
            Declared { name, default: Value::Text(default.into()), meaning: format!("{meaning}: {names}") };
        let chosen = self.read(option, &format!("one of {names}"), |value| match value {
            Value::Text(text) => find(text),
            _ => None,
        })?;
        Ok(chosen.or_else(|| find(default)).expect("the default is among the choices"))
    }
}
