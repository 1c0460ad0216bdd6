//! Methods by name, and their options.

use gridswarm_core::algorithms::{METHODS, Method};
use gridswarm_core::search::{Algorithm, Settings, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use crate::errors::{InputError, guarded, input_error, unknown};

fn find(py: Python<'_>, name: &str) -> PyResult<&'static Method> {
    METHODS
        .iter()
        .find(|method| method.name == name)
        .ok_or_else(|| unknown(py, "method", name, method_names()))
}

fn to_value(name: &str, value: &Bound<'_, PyAny>) -> PyResult<Value> {
    if value.is_none() {
        return Ok(Value::None);
    }
    if let Ok(flag) = value.cast::<PyBool>() {
        return Ok(Value::Flag(flag.is_true()));
    }
    let read = value.extract().map(Value::Whole).or_else(|_| value.extract().map(Value::Text));
    read.or_else(|_| value.extract().map(Value::Number)).map_err(|_| {
        InputError::new_err(format!("option {name} must be a number, a flag or text, got {value:?}"))
    })
}

/// The algorithm with its options read; `others` are the options that the engine itself takes.
pub fn build(
    name: &str,
    dim: usize,
    population: Option<usize>,
    options: &Bound<'_, PyDict>,
    others: &[String],
) -> PyResult<Box<dyn Algorithm>> {
    let method = find(options.py(), name)?;
    let mut given = Vec::new();
    for (key, value) in options {
        let key: String = key.extract()?;
        given.push((key.clone(), to_value(&key, &value)?));
    }
    let mut settings = Settings::new(method.name, dim, population, given);
    let algorithm = guarded(|| (method.build)(&mut settings))?.map_err(input_error)?;
    let Some(stranger) = settings.unknown() else { return Ok(algorithm) };
    let known = settings.declared().iter().map(|option| option.name).chain(others.iter().map(String::as_str));
    Err(unknown(options.py(), &format!("{name} option"), stranger, known.collect()))
}

#[pyfunction]
pub fn method_names() -> Vec<&'static str> {
    METHODS.iter().map(|method| method.name).collect()
}

type OptionRow<'py> = (&'static str, Bound<'py, PyAny>, String);

/// Title, source, default population, whether it depends on the origin, and its options.
#[pyfunction]
pub fn describe_method<'py>(
    py: Python<'py>,
    name: &str,
) -> PyResult<(&'static str, &'static str, &'static str, bool, Vec<OptionRow<'py>>)> {
    let method = find(py, name)?;
    let mut settings = Settings::new(method.name, 2, None, Vec::new());
    (method.build)(&mut settings).map_err(input_error)?;
    let mut options = Vec::new();
    for option in settings.declared() {
        let default = match &option.default {
            Value::None => py.None().into_bound(py),
            Value::Flag(flag) => flag.into_bound_py_any(py)?,
            Value::Whole(whole) => whole.into_bound_py_any(py)?,
            Value::Number(number) => number.into_bound_py_any(py)?,
            Value::Text(text) => text.into_bound_py_any(py)?,
        };
        options.push((option.name, default, option.meaning.clone()));
    }
    Ok((method.title, method.source, method.population, method.depends_on_origin, options))
}
