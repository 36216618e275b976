//! Settings given by name and as text, and the `BRICKYARD_*` environment variables.

use std::ffi::OsString;

use super::resolve::check_ranges;
use super::{Config, ConfigError, parse_duration, parse_size};

const PREFIX: &str = "BRICKYARD_";
/// The variables that `brickyard-observe` reads.
const OUTPUTS: [&str; 5] = ["LOG", "LOG_LIMIT", "TRACE", "METRICS", "OOM_SNAPSHOT"];

type Setter = fn(&mut Config, &str) -> Result<(), String>;

const SETTERS: &[(&str, Setter)] = &[
    ("heaps", |c, text| parse_count(text).map(|v| c.heaps = Some(v))),
    ("heap_limit", |c, text| parse_size(text).map(|v| c.heap_limit = Some(v))),
    ("gen0_size", |c, text| parse_size(text).map(|v| c.gen0_size = Some(v))),
    ("pause_goal", |c, text| parse_duration(text).map(|v| c.pause_goal = Some(v))),
    ("background", |c, text| parse_switch(text).map(|v| c.background = Some(v))),
    ("verify", |c, text| parse_switch(text).map(|v| c.verify = v)),
    ("stress", |c, text| parse_switch(text).map(|v| c.stress = v)),
    ("cache_size", |c, text| parse_size(text).map(|v| c.cache_size = Some(v))),
    ("release_delay", |c, text| parse_duration(text).map(|v| c.release_delay = Some(v))),
    ("huge_pages", |c, text| parse_switch(text).map(|v| c.huge_pages = Some(v))),
    ("finalizer_thread", |c, text| parse_switch(text).map(|v| c.finalizer_thread = Some(v))),
    ("sample_interval", |c, text| parse_size(text).map(|v| c.sample_interval = Some(v))),
    ("interior_offsets", |c, text| parse_offsets(text).map(|v| c.interior_offsets = v)),
    ("slow_stop_warning", |c, text| parse_duration(text).map(|v| c.slow_stop_warning = Some(v))),
];

impl Config {
    /// Sets the field called `name` from text. A refused value changes nothing.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), ConfigError> {
        let Some((_, setter)) = SETTERS.iter().find(|(known, _)| *known == name) else {
            let known: Vec<_> = SETTERS.iter().map(|(known, _)| *known).collect();
            let problem = format!("no such setting; the settings are {}", known.join(", "));
            return Err(ConfigError::new(name, problem));
        };
        let blame = |problem| ConfigError::new(name, problem);
        // Tried alone first, so that another field's bad value is not blamed on this one.
        let mut alone = Config::default();
        setter(&mut alone, text).map_err(blame)?;
        check_ranges(&alone)?;
        setter(self, text).map_err(blame)
    }

    /// Applies the `BRICKYARD_*` entries among `variables`. An empty one counts as unset.
    pub fn apply_environment(
        &mut self,
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Result<(), ConfigError> {
        for (variable, value) in variables {
            let variable = variable.to_string_lossy();
            if let Some(name) = variable.strip_prefix(PREFIX).filter(|_| !value.is_empty())
                && !OUTPUTS.contains(&name)
            {
                self.set(&name.to_ascii_lowercase(), &value.to_string_lossy())
                    .map_err(|error| ConfigError::new(&variable, error.problem()))?;
            }
        }
        Ok(())
    }
}

fn parse_count(text: &str) -> Result<usize, String> {
    text.trim().parse().map_err(|_| format!("{text:?} is not a count"))
}

fn parse_switch(text: &str) -> Result<bool, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "1" | "on" | "true" | "yes" => Ok(true),
        "0" | "off" | "false" | "no" => Ok(false),
        _ => Err(format!("{text:?} is neither on nor off")),
    }
}

fn parse_offsets(text: &str) -> Result<Option<Vec<usize>>, String> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(None);
    }
    text.split(',').map(parse_size).collect::<Result<_, _>>().map(Some)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn from_variables(variables: &[(&str, &str)]) -> Result<Config, ConfigError> {
        let mut config = Config::default();
        config.apply_environment(variables.iter().map(|&(k, v)| (k.into(), v.into())))?;
        Ok(config)
    }

    #[test]
    fn every_setting_has_a_variable() {
        let config = from_variables(&[
            ("BRICKYARD_HEAPS", "3"),
            ("BRICKYARD_HEAP_LIMIT", "1.5g"),
            ("BRICKYARD_GEN0_SIZE", "64 KiB"),
            ("BRICKYARD_PAUSE_GOAL", "5ms"),
            ("BRICKYARD_BACKGROUND", "off"),
            ("BRICKYARD_VERIFY", "1"),
            ("BRICKYARD_STRESS", "True"),
            ("BRICKYARD_CACHE_SIZE", "8M"),
            ("BRICKYARD_RELEASE_DELAY", "0"),
            ("BRICKYARD_HUGE_PAGES", "no"),
            ("BRICKYARD_FINALIZER_THREAD", "yes"),
            ("BRICKYARD_SAMPLE_INTERVAL", "512k"),
            ("BRICKYARD_INTERIOR_OFFSETS", "8, 16"),
            ("BRICKYARD_SLOW_STOP_WARNING", "2s"),
        ]);
        let expected = Config {
            mover: None,
            partial_cycles: false,
            whole_only: false,
            heaps: Some(3),
            heap_limit: Some(3 << 29),
            gen0_size: Some(64 << 10),
            pause_goal: Some(Duration::from_millis(5)),
            background: Some(false),
            verify: true,
            stress: true,
            cache_size: Some(8 << 20),
            release_delay: Some(Duration::ZERO),
            huge_pages: Some(false),
            finalizer_thread: Some(true),
            sample_interval: Some(512 << 10),
            interior_offsets: Some(vec![8, 16]),
            slow_stop_warning: Some(Duration::from_secs(2)),
        };
        assert_eq!(config, Ok(expected));
    }

    #[test]
    fn foreign_and_empty_variables_change_nothing() {
        let config = from_variables(&[("HEAPS", "x"), ("BRICKYARD_HEAPS", "")]);
        assert_eq!(config, Ok(Config::default()));
    }

    #[test]
    fn an_unknown_or_bad_variable_is_named() {
        for (variable, value, problem) in [
            ("BRICKYARD_HEAP_LIMT", "1g", "no such setting"),
            ("BRICKYARD_HEAP_LIMIT", "lots", "not a size"),
            ("BRICKYARD_HEAPS", "257", "256"),
            ("BRICKYARD_VERIFY", "maybe", "neither on nor off"),
        ] {
            let error = from_variables(&[(variable, value)]).unwrap_err();
            assert_eq!(error.setting(), variable);
            assert!(error.problem().contains(problem), "{error}");
        }
    }
}
