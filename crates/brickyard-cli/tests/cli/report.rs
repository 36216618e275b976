//! `brickyard report`, and the files that `run` writes for it.

use std::fs;
use std::path::Path;

use crate::{Finished, command, finish};

const SAMPLE_LOG: &str = include_str!("../../../brickyard-observe/tests/sample.jsonl");
const RING: &str = "run ring --size 200 --ops 2000 --gen0-size 256K --no-background";

fn run_in(folder: &Path, arguments: &str) -> Finished {
    finish(command(arguments).current_dir(folder))
}

#[test]
fn a_log_of_a_run_gives_a_summary_and_a_page() {
    let folder = tempfile::tempdir().unwrap();
    let run = run_in(folder.path(), &format!("{RING} --json --log gc.jsonl")).json();
    let report = run_in(folder.path(), "report gc.jsonl -o page.html");
    let headline = format!("{} pauses and 0 background cycles", run["pauses"]);
    assert!(report.status == Some(0) && report.stdout.starts_with(&headline), "{report:?}");
    assert!(fs::read_to_string(folder.path().join("page.html")).unwrap().contains(&headline));

    let log = fs::File::open(folder.path().join("gc.jsonl")).unwrap();
    assert_eq!(finish(command("report -").stdin(log)).stdout, report.stdout);
}

#[test]
fn several_logs_are_read_together_and_narrowed_to_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let lines: Vec<_> = SAMPLE_LOG.lines().collect();
    fs::write(folder.path().join("old"), lines[..12].join("\n")).unwrap();
    fs::write(folder.path().join("new"), lines[8..].join("\n")).unwrap();
    for (flags, headline) in [
        ("", "19 pauses and 2 background cycles in 1.09 s"),
        ("--until 2026-12-20T03:50:08.361+01:00", "2 pauses and 0 background cycles"),
        ("--since 2026-12-20T02:50:09.335Z --until 2026-12-21", "1 pause and "),
    ] {
        let report = run_in(folder.path(), &format!("report new old {flags}"));
        assert!(report.stdout.starts_with(headline), "{flags}: {report:?}");
    }
}

#[test]
fn bad_files_get_one_line_and_destroy_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let files = [("gc.jsonl", SAMPLE_LOG), ("page.html", "an earlier page"), ("empty", "")];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    for (arguments, status, cause) in [
        ("report missing -o page.html", 1, "missing: No such file"),
        ("report . -o page.html", 1, "Is a directory"),
        ("report empty -o page.html", 1, "empty: the log is empty"),
        ("report page.html", 1, "page.html: not a Brickyard log"),
        ("report gc.jsonl -o ./gc.jsonl", 2, "would overwrite the log"),
        ("report gc.jsonl -o missing/page.html", 2, "cannot write missing/page.html"),
        ("report gc.jsonl missing", 1, "missing: No such file"),
        ("report gc.jsonl --since 14:02", 2, "give a time such as"),
        ("report gc.jsonl --since 2020-01-02 --until 2020-01-01", 2, "earlier than --since"),
        ("report gc.jsonl --until 2020-01-01", 1, "the log goes from 2026-12-20T02:50:08"),
        ("run ring --log gc.jsonl --snapshot gc.jsonl", 2, "--log writes to the same file"),
        ("run ring --log out --trace ./out", 2, "--trace: --log writes to the same file"),
        ("run ring --log out --snapshot ./out", 2, "--snapshot: --log writes to the same file"),
    ] {
        let finished = run_in(folder.path(), arguments);
        assert_eq!((finished.status, finished.stderr.lines().count()), (Some(status), 1));
        assert!(finished.stderr.contains(cause) && finished.stdout.is_empty(), "{finished:?}");
    }
    for (name, text) in files {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}
