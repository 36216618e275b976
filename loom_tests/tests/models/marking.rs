//! What parallel marking is built from: mark bits, forwarding words, task claims and the work pool.

use loom_platform::model::Preemptions::{AtMost, Unbounded};
use loom_platform::model::{explore, note, race};
use loom_tests::backlog::Backlog;
use loom_tests::claims::Claims;
use loom_tests::findings::Task;
use loom_tests::memory::{Address, REGION_SIZE, Span, WORD};
use loom_tests::object::Object;
use loom_tests::sync::Patience;
use loom_tests::tables::MarkBits;
use loom_tests::work::WorkPool;
use std::ptr::NonNull;
use std::sync::Mutex;

#[test]
fn each_object_is_forwarded_once() {
    explore(Unbounded, || {
        const SIZE: usize = 2 * WORD;
        // An object's header and payload, and room for each worker's copy.
        let mut words = Box::new([8_u64, 77, 0, 0, 0, 0]);
        let heap = Span::sized(Address::new(words.as_mut_ptr().expose_provenance()), 3 * SIZE);
        let payload = |index: usize| (heap.start + index * SIZE + WORD).as_ptr();
        let place = |index| Object::from_ptr(NonNull::new(payload(index)).unwrap());
        // SAFETY: the object is in `words`, and each worker has a place of its own there.
        let evacuate = |worker: usize| unsafe {
            let (header, new) = (place(0).load_header(), place(worker));
            let winner = header.forwarded_within(heap);
            winner.or_else(|| place(0).move_to::<true>(header, new, SIZE).err()).unwrap_or(new)
        };
        let (mut first, mut second) = (None, None);
        race([&mut || first = Some(evacuate(1)), &mut || second = Some(evacuate(2))]);
        assert_eq!(first, second, "the object has two addresses");
        let winner = if first == Some(place(1)) { 1 } else { 2 };
        assert_eq!(words[2 * winner..][..2], [8, 77]);
        note(format_args!("worker {winner}"));
    })
    .covers(&["worker 1", "worker 2"]);
}

#[test]
fn each_object_is_claimed_once() {
    explore(AtMost(4), || {
        let region = Span::sized(Address::new(REGION_SIZE), REGION_SIZE);
        let marks = MarkBits::new(region).unwrap();
        // Neighbours in two words of bits; the second object straddles them.
        let objects = [(60, 2), (62, 4), (66, 2)]
            .map(|(first, words)| Span::sized(region.start + first * WORD, words * WORD));
        let won = Mutex::new([0; 3]);
        let count = |index: usize, has_won| won.lock().unwrap()[index] += usize::from(has_won);
        let mut claim_anywhere = || {
            for (index, object) in objects.into_iter().enumerate() {
                count(index, marks.claim::<true>(object.start, object.len()));
            }
        };
        race([&mut claim_anywhere, &mut || {
            for (index, object) in objects.into_iter().enumerate().rev() {
                let measure = || Some((object.len(), (1 << (object.len() / WORD)) - 1));
                let marks = marks.of_region(region.regions().next().unwrap());
                count(index, marks.claim::<true>(object.start, measure));
            }
        }]);
        assert_eq!(*won.lock().unwrap(), [1; 3], "an object was not claimed exactly once");
        let plug = Span::new(objects[0].start, objects[2].end);
        assert_eq!(marks.runs(region).collect::<Vec<_>>(), [plug], "a mark bit was lost");
    });
}

#[test]
fn gathered_marks_are_all_written_and_each_object_counts_once() {
    explore(AtMost(4), || {
        let region = Span::sized(Address::new(REGION_SIZE), REGION_SIZE);
        let marks = MarkBits::new(region).unwrap();
        // The second straddles two words of bits.
        let objects = [59, 62, 65].map(|first| Span::sized(region.start + first * WORD, 3 * WORD));
        let (mut claimed, mut gathered, mut scanned) = (0, 0, 0);
        let mut claim = || {
            let won = objects[1..].iter().filter(|it| marks.claim::<true>(it.start, it.len()));
            claimed = won.count();
        };
        race([&mut claim, &mut || {
            let mut marks = marks.of_region(region.regions().next().unwrap()).gather::<true>(0b111);
            // The last is reached twice before its mark is written.
            for object in [2, 1, 0, 0].map(|index| objects[index]) {
                marks.offer(object.start, || {
                    scanned += 1;
                    true
                });
            }
            gathered = marks.finish();
        }]);
        note(if scanned == gathered { "scanned once" } else { "scanned twice" });
        assert_eq!(claimed + gathered, 3, "an object was not counted exactly once");
        let plug = Span::new(objects[0].start, objects[2].end);
        assert_eq!(marks.runs(region).collect::<Vec<_>>(), [plug], "a mark bit was lost");
    })
    .covers(&["scanned once", "scanned twice"]);
}

#[test]
fn each_task_is_claimed_once() {
    explore(AtMost(4), || {
        let (tasks, done) = (Claims::split(vec![0, 1, 2], 2), Mutex::new([0; 3]));
        let work = |worker| tasks.iter(worker).for_each(|&task| done.lock().unwrap()[task] += 1);
        race([&mut || work(0), &mut || work(1)]);
        assert_eq!(*done.lock().unwrap(), [1; 3], "a task was not claimed exactly once");
    });
}

#[test]
fn workers_finish_only_when_every_packet_is_taken() {
    explore(AtMost(2), || {
        let (pool, taken) = (WorkPool::new(2), Mutex::new([0; 3]));
        // Each packet but the last leads to another.
        let work = |worker: usize| {
            while let Some((packet, stolen)) = pool.take_or_finish(worker, Patience::new(2, 1)) {
                note(if stolen { "stolen" } else { "own" });
                taken.lock().unwrap()[packet] += 1;
                if packet < 2 {
                    pool.share(worker, packet + 1);
                }
            }
        };
        pool.join();
        pool.share(0, 0);
        race([&mut || work(0), &mut || {
            pool.join();
            work(1);
        }]);
        assert_eq!(*taken.lock().unwrap(), [1; 3], "a packet was not taken exactly once");
        assert!(pool.is_drained(), "a worker is still counted as busy");
    })
    .covers(&["own", "stolen"]);
}

#[test]
fn a_pool_does_not_look_drained_while_work_is_handed_back() {
    explore(Unbounded, || {
        let pool = WorkPool::new(1);
        pool.join();
        let mut end_a_step = || {
            pool.share(0, "unfinished");
            pool.leave();
        };
        race([&mut end_a_step, &mut || {
            assert!(!pool.is_drained(), "marking ended while work remained");
        }]);
    });
}

#[test]
fn spilled_tasks_keep_the_pool_from_looking_drained() {
    explore(AtMost(2), || {
        let (backlog, done) = (Backlog::listing_at_most(0, 2), std::sync::Mutex::new(Vec::new()));
        let task = |number: usize| Task::new(Address::new(REGION_SIZE + number * WORD), 0);
        // Each task but the last leads to the next, in the same region, which has to be spilled.
        let work = |worker: usize, mut stack: Vec<Task>| {
            loop {
                while let Some(next) = stack.pop() {
                    let number = next.address().get() % REGION_SIZE / WORD;
                    done.lock().unwrap().push(number);
                    note(format_args!("worker {worker}"));
                    backlog.share(worker, &Vec::from_iter((number < 2).then(|| task(number + 1))));
                }
                if backlog.refill_or_finish(worker, Patience::new(2, 1), &mut stack).is_none() {
                    return;
                }
            }
        };
        backlog.pool.join();
        race([&mut || work(0, vec![task(0)]), &mut || {
            backlog.pool.join();
            work(1, Vec::new())
        }]);
        assert_eq!(*done.lock().unwrap(), [0, 1, 2], "a spilled task was lost");
    })
    .covers(&["worker 0", "worker 1"]);
}
