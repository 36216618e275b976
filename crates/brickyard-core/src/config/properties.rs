//! The readers of settings and of the control groups' files, on seeded input.

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::cgroup::Limits;
use super::{Config, parse_duration, parse_size};

/// Up to `most` of the splinters, which are given with `~` between them.
fn spliced(splinters: &'static str, most: usize) -> impl Strategy<Value = String> {
    let splinter = select(Vec::from_iter(splinters.split('~')));
    prop::collection::vec(splinter, 0..=most).prop_map(|parts| parts.concat())
}

/// As the refusal of an unknown one lists them.
fn setting_names() -> Vec<String> {
    let error = Config::default().set("", "").unwrap_err();
    error.problem().split_once(" are ").unwrap().1.split(", ").map(String::from).collect()
}

fn limits_with(root: &Path, files: &[(impl AsRef<Path>, String)]) -> Limits {
    for (path, text) in files {
        fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
        fs::write(root.join(path), text).unwrap();
    }
    Limits::read(root)
}

const VALUES: &str = "0~1~9~256~18446744073709551615~.~_~,~-~ ~\n~\0~k~M~TiB~ns~\u{b5}s~h~on~all~é";
const PATHS: &str = "/~/~a~..~.~:~\\040~\\~ - ~ ~\n~\0~é";
const NUMBERS: &str = "0~1~9~100000~18446744073709551615~max~-~ ~\n~\0";
const MOUNT: &str = "30 21 0:26 / /cg rw - cgroup2 cgroup2 rw\n";

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn sizes_and_durations_are_exact_or_refused_as_too_large(
        whole in (any::<u64>(), 0..64_u32).prop_map(|(bits, shift)| bits >> shift),
        thousandths in 0..1000_u64,
        (unit, bytes) in select(vec![("k", 1 << 10), (" MiB", 1 << 20), ("Tb", 1_u64 << 40)]),
        (period, nanos) in select(vec![("us", 1000), (" S", 1_000_000_000), ("h", 3_600_000_000_000)]),
    ) {
        let times = |unit: u64| {
            let exact = (u128::from(whole) * 1000 + u128::from(thousandths)) * u128::from(unit);
            u64::try_from(exact / 1000).ok()
        };
        let size = parse_size(&format!("{whole}.{thousandths:03}{unit}"));
        prop_assert_eq!(size.clone().ok().map(|size| size as u64), times(bytes));
        prop_assert!(size.err().is_none_or(|error| error.ends_with("too large")));
        let duration = parse_duration(&format!("{whole}.{thousandths:03}{period}"));
        prop_assert_eq!(duration.ok().map(|time| time.as_nanos() as u64), times(nanos));
    }

    #[test]
    fn a_setting_is_taken_or_refused_by_name_in_one_line(
        name in select(setting_names()),
        text in spliced(VALUES, 5),
    ) {
        let mut config = Config::default();
        let refusal = match config.set(&name, &text) {
            Ok(()) => config.resolve().err(),
            Err(error) => {
                prop_assert_eq!((error.setting(), &config), (&*name, &Config::default()));
                Some(error)
            }
        };
        prop_assert!(refusal.is_none_or(|error| !error.to_string().contains(char::is_control)));
    }
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn the_tightest_limit_of_any_ancestor_is_found_among_stray_lines(
        levels in prop::collection::vec(prop::option::of((1..1_usize << 40, 1..900_000_usize)), 1..5),
        strays in prop::collection::vec(spliced(PATHS, 12), 0..4),
        place: Index,
    ) {
        let among_strays = |line: &str| {
            let mut lines: Vec<_> = strays.iter().map(|stray| format!("{stray}\n")).collect();
            lines.insert(place.index(lines.len() + 1), line.into());
            lines.concat()
        };
        let mut files = vec![("proc/self/mountinfo".to_owned(), among_strays(MOUNT))];
        for (depth, level) in levels.iter().enumerate() {
            let [memory, quota] =
                level.map_or(["max"; 2].map(String::from), |it| [it.0, it.1].map(|n| n.to_string()));
            let group = format!("cg{}", "/a b:c".repeat(depth));
            files.push((format!("{group}/memory.max"), memory + "\n"));
            files.push((format!("{group}/cpu.max"), quota + " 100000\n"));
        }
        let own = format!("0::/{}\n", "a b:c/".repeat(levels.len() - 1));
        files.push(("proc/self/cgroup".into(), own + &strays.concat()));
        let expected = Limits {
            memory: levels.iter().flatten().map(|level| level.0).min(),
            cpus: levels.iter().flatten().map(|level| level.1.div_ceil(100_000)).min(),
        };
        prop_assert_eq!(limits_with(tempfile::tempdir().unwrap().path(), &files), expected);
    }

    #[test]
    fn nonsense_never_gives_a_limit_of_nothing(
        group in spliced(PATHS, 6),
        top in spliced(PATHS, 4),
        [memory, cpu] in [spliced(NUMBERS, 3), spliced(NUMBERS, 5)],
    ) {
        let files = [
            ("proc/self/cgroup", format!("0::/{group}\n")),
            ("proc/self/mountinfo", MOUNT.replace(" / ", &format!(" /{top} "))),
            ("cg/memory.max", memory),
            ("cg/cpu.max", cpu),
        ];
        let limits = limits_with(tempfile::tempdir().unwrap().path(), &files);
        prop_assert!(limits.memory != Some(0) && limits.cpus != Some(0));
    }
}
