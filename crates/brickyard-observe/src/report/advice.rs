//! Plain advice. Each rule speaks only when the log holds the evidence, and quotes it.

use super::history::{History, Pause};
use crate::format::STALL_CAUSES;
use crate::units::{counted, percent, size, time};

/// Delays shorter than this are not worth anyone's afternoon.
const NOTICEABLE: f64 = 2e6;

pub(super) fn advice(history: &History) -> Vec<String> {
    let rules = [
        slow_thread,
        last_resort,
        blocking_collections,
        outrun_cycles,
        verifier,
        high_overhead,
        imbalance,
        growth,
    ];
    let others = rules.iter().filter_map(|rule| rule(history));
    hang(history).into_iter().chain(stalls(history)).chain(others).collect()
}

fn hang(history: &History) -> Option<String> {
    let last = history.hangs.iter().max_by(|a, b| a.start.total_cmp(&b.start))?;
    Some(format!(
        "The pause that began at {} was still waiting for thread \"{}\" after {}, and the log \
         does not show its end. Look at that thread's stack: it blocks or loops inside the heap.",
        history.clock(last.start),
        history.names.show(last.thread),
        time(last.waited),
    ))
}

/// A sentence for each cause whose longest stall would be felt beside the other delays.
fn stalls(history: &History) -> impl Iterator<Item = String> {
    let usual = history.quantile(0.99).clamp(NOTICEABLE, 5.0 * NOTICEABLE);
    let felt = usual.max(history.longest_stall() / 8.0);
    STALL_CAUSES.iter().filter_map(move |cause| {
        let all = history.stalls.iter();
        let mut stalls = all.filter(|stall| history.names.show(stall.cause) == cause.name);
        let longest = stalls.next().filter(|stall| stall.duration > felt)?;
        Some(format!(
            "Threads {} in {}, the longest {} on \"{}\". {}",
            cause.deed,
            counted(1 + stalls.count(), "stall"),
            time(longest.duration),
            history.names.show(longest.thread),
            cause.remedy,
        ))
    })
}

fn slow_thread(history: &History) -> Option<String> {
    let is_held_up = |pause: &&Pause| pause.time_to_stop > NOTICEABLE.max(pause.duration / 2.0);
    let held_up = || history.pauses.iter().filter(is_held_up);
    let worst = held_up().max_by(|a, b| a.time_to_stop.total_cmp(&b.time_to_stop))?;
    let thread = worst.slowest_thread?;
    Some(format!(
        "Thread \"{}\" took {} to yield, and held up {}. Check should_yield() in its long loops, \
         block only outside enter(), and see that it is not short of a CPU.",
        history.names.show(thread),
        time(worst.time_to_stop),
        counted(held_up().filter(|pause| pause.slowest_thread == Some(thread)).count(), "pause"),
    ))
}

fn last_resort(history: &History) -> Option<String> {
    let left = history.with_reason("last_resort").map(Pause::after_total).reduce(f64::max)?;
    Some(format!(
        "The heap was nearly out of memory: {} ran as a last resort, leaving up to {} live under \
         a limit of {}. Raise the limit or keep less.",
        counted(history.with_reason("last_resort").count(), "full collection"),
        size(left),
        size(history.heap_limit),
    ))
}

fn blocking_collections(history: &History) -> Option<String> {
    let longest = history.with_reason("old_budget").map(|pause| pause.duration).reduce(f64::max)?;
    (longest > 5.0 * NOTICEABLE).then(|| {
        format!(
            "Background collection is off, and full collections took up to {}. Turn it on if \
             pauses matter more than throughput.",
            time(longest),
        )
    })
}

fn outrun_cycles(history: &History) -> Option<String> {
    let assist: f64 = history.cycles.iter().map(|cycle| cycle.assist).sum();
    (assist > NOTICEABLE.max(history.length / 10.0)).then(|| {
        format!(
            "Allocating threads spent {} helping background cycles. A higher heap limit or a \
             spare CPU would leave them more time.",
            time(assist),
        )
    })
}

fn verifier(history: &History) -> Option<String> {
    let [.., verifying] = history.phase_totals;
    (verifying > 0.0).then(|| {
        let share = percent(verifying, history.paused());
        format!("The verifier took {share} of the paused time. Turn it off to measure pauses.")
    })
}

fn high_overhead(history: &History) -> Option<String> {
    let [stopping, .., verifying] = history.phase_totals;
    let others = history.with_reason("inspection").chain(history.with_reason("fork"));
    let not_collecting: f64 = others.map(|pause| pause.duration - pause.time_to_stop).sum();
    let collecting = history.paused() - stopping - verifying - not_collecting;
    (history.pauses.len() >= 20 && collecting > history.length / 4.0).then(|| {
        format!(
            "Collecting took {} of the time, and promoted {}. If those objects die soon after, a \
             longer pause goal or a larger gen0 lets them die young.",
            percent(collecting, history.length),
            size(history.promoted),
        )
    })
}

fn imbalance(history: &History) -> Option<String> {
    let heaps = history.heaps.iter().enumerate();
    let (heap, busiest) = heaps.max_by(|a, b| a.1.marked.total_cmp(&b.1.marked))?;
    let marked: f64 = history.heaps.iter().map(|work| work.marked).sum();
    (busiest.busy > 10.0 * NOTICEABLE && busiest.marked > 0.85 * marked).then(|| {
        format!(
            "The worker of heap {heap} did {} of the marking in parallel pauses. Either the others \
             had no free CPU, or the data is one long chain, which cannot be shared out.",
            percent(busiest.marked, marked),
        )
    })
}

/// Garbage makes the heap rise and fall, so only a floor that rises all through the log counts.
fn growth(history: &History) -> Option<String> {
    if history.collectors > 1 || history.pauses.len() < 40 {
        return None;
    }
    let floor = |part: &[Pause]| part.iter().map(Pause::after_total).fold(f64::MAX, f64::min);
    let parts = history.pauses.chunks(history.pauses.len().div_ceil(5));
    let floors: Vec<f64> = parts.skip(1).map(floor).collect();
    let (first, last) = (floors[0], floors[floors.len() - 1]);
    let old_collections = history.cycles.len() + history.with_reason("old_budget").count();
    let keeps_rising = floors.windows(2).all(|pair| pair[1] > 1.1 * pair[0]);
    (keeps_rising && old_collections >= 3 && last > 1.5 * first).then(|| {
        format!(
            "The heap's low point kept rising, from {} to {}. If the data should not be growing, \
             compare two censuses and ask for the path from a root to a type that grew.",
            size(first),
            size(last),
        )
    })
}
