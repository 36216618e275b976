//! A point in time, as people type it.

use std::time::{Duration, SystemTime};

/// Takes a date with an optional time and offset, `@` and Unix seconds, or a length of time ago.
pub fn parse_moment(text: &str) -> Result<SystemTime, &'static str> {
    let text = text.trim();
    let moment = if let Some(seconds) = text.strip_prefix('@') {
        let since_epoch = seconds.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
        since_epoch.and_then(|length| SystemTime::UNIX_EPOCH.checked_add(length))
    } else if let Ok(ago) =
        humantime::parse_duration(text.trim_end_matches(" ago").trim_start_matches('-'))
    {
        SystemTime::now().checked_sub(ago)
    } else {
        parse_date(&text.to_ascii_uppercase())
    };
    moment.ok_or(
        "give a time such as 2026-05-04T14:02Z, \"2026-05-04 16:02:30+02:00\" or \"15m ago\"",
    )
}

/// With no offset it is UTC, as the report's times are.
fn parse_date(text: &str) -> Option<SystemTime> {
    let (date, rest) = text.split_once(['T', ' ']).unwrap_or((text, "00:00"));
    let rest = rest.trim_end_matches("UTC").trim_end_matches('Z');
    let (time, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let seconds = if time.matches(':').count() == 1 { ":00" } else { "" };
    let moment = humantime::parse_rfc3339(&format!("{date}T{}{seconds}Z", time.trim())).ok()?;
    let Some((sign, digits)) = offset.split_at_checked(1) else { return Some(moment) };
    let digits = format!("{:0<4}", digits.replace(':', ""));
    let (hours, minutes) = digits.split_at_checked(2).filter(|_| offset.len() > 2)?;
    let below = |text: &str, limit| text.parse::<u64>().ok().filter(|number| *number < limit);
    let offset = Duration::from_secs(60 * (60 * below(hours, 24)? + below(minutes, 60)?));
    if sign == "+" { moment.checked_sub(offset) } else { moment.checked_add(offset) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_moment() {
        let expected = SystemTime::UNIX_EPOCH + Duration::from_secs(1_777_852_800);
        for text in [
            "2026-05-04",
            "2026-05-04T00:00Z",
            "2026-05-04t00:00:00.000z",
            " 2026-05-04 00:00:00 UTC",
            "2026-05-04 02:00+02",
            "2026-05-04 05:30:00 +0530",
            "2026-05-03T17:00:00-07:00",
            "@1777852800",
        ] {
            assert_eq!(parse_moment(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_length_of_time_counts_back_from_now() {
        for text in ["90m", "-90min", "1h 30m ago"] {
            let (before, moment) = (SystemTime::now(), parse_moment(text).unwrap());
            assert!((before..=SystemTime::now()).contains(&(moment + Duration::from_secs(5400))));
        }
    }

    #[test]
    fn what_is_unclear_is_refused() {
        for text in ["", "14:02", "04/05/2026", "2026-13-01", "2026-05-04 14:02+2", "@1e99", "é+é"]
        {
            assert!(parse_moment(text).is_err(), "{text}");
        }
    }
}
