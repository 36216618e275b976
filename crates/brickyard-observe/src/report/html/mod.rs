//! The report as one page: markup, inline SVG and a style sheet, and no script.

mod charts;
mod plot;

use super::advice::advice;
use super::history::History;
use super::runs::Runs;
use super::summary::{self, Table};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Brickyard report</title>
"#;

pub(super) fn page(runs: &Runs) -> String {
    let mut page = format!("{HEAD}<style>\n{}</style>\n<main>\n", include_str!("style.css"));
    page += "<h1>Brickyard report</h1>\n";
    page.extend(runs.opening().iter().map(|line| element("p", line)));
    if let [only] = &runs.histories[..] {
        page += &run(only);
    } else {
        page += &section("wide", "Runs", &table(&runs.table()));
        page += &section("wide", "Longest delays of all runs", &table(&runs.longest_delays(10)));
        for (title, history) in runs.in_detail() {
            page += &(element("h1", &title) + &element("p", &summary::headline(history)));
            page += &run(history);
        }
    }
    page + "</main>\n</html>\n"
}

fn run(history: &History) -> String {
    let mut page: String = summary::notes(history).iter().map(|note| element("p", note)).collect();
    page += "<dl>\n";
    for (name, value) in summary::figures(history) {
        page += &format!("<div>{}{}</div>\n", element("dt", name), element("dd", &value));
    }
    page += "</dl>\n";

    let advice: String = advice(history).iter().map(|sentence| element("li", sentence)).collect();
    if !advice.is_empty() {
        page += &section("wide advice", "Advice", &format!("<ul>{advice}</ul>"));
    }
    let (title, delays) = summary::longest_delays(history, 10);
    let delays = section("wide", title, &table(&delays));
    // The charts are about pauses, and would not tell the whole story.
    let leads_with_delays = !history.has_only_pauses();
    if leads_with_delays {
        page += &delays;
    }
    if !history.pauses.is_empty() {
        let over_time = if history.stalls.is_empty() {
            "Pauses over time"
        } else {
            "Pauses and stalls over time"
        };
        for (width, title, content) in [
            ("wide", over_time, charts::pauses_over_time(history)),
            ("wide", "Heap size after each pause", charts::heap_size(history)),
            ("half", "Distribution of pauses", charts::distribution(history)),
            ("half", "Minimum mutator utilisation", charts::utilisation(history)),
            ("third", "Pauses by generation", table(&summary::by_generation(history))),
            ("third", "Time by phase", charts::phases(history)),
            ("third", "Balance between heaps", charts::balance(history)),
        ] {
            page += &section(width, title, &content);
        }
    }
    if !leads_with_delays && !history.pauses.is_empty() {
        page += &delays;
    }
    if let Some(stalls) = summary::stalls_by_cause(history) {
        page += &section("wide", "Stalls by cause", &table(&stalls));
    }
    page
}

fn section(class: &str, title: &str, content: &str) -> String {
    format!("<section class=\"{class}\"><h2>{title}</h2>\n{content}</section>\n")
}

fn table<const N: usize>(table: &Table<N>) -> String {
    let rows = table.iter().enumerate().map(|(position, row)| {
        let cells = row.iter().map(|cell| element(if position == 0 { "th" } else { "td" }, cell));
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    });
    format!("<table>{}</table>", rows.collect::<String>())
}

/// The only way by which text from the log enters the page.
fn element(tag: &str, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<{tag}>{}</{tag}>", text.replace('"', "&quot;"))
}
