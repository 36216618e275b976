//! The memory limit and CPU quota of the process's control groups, v1 and v2.
//!
//! `/proc/self/cgroup` gives the group's path in each hierarchy, and `/proc/self/mountinfo` says
//! where, and from which group down, that hierarchy is visible. A limit on any ancestor binds too.
//! Both files give paths from the root of the process's cgroup namespace, with `..` for what lies
//! outside it.

use std::path::{Component, Path, PathBuf};

use super::files::read;

/// The tightest limits on the way from the process's group to the top.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Limits {
    pub memory: Option<usize>,
    /// The quota in CPUs, rounded up.
    pub cpus: Option<usize>,
}

/// Version 1 writes "no limit" as a number just under `i64::MAX`.
const UNLIMITED: usize = 1 << 62;

impl Limits {
    /// Reads the files under `root`. One that is missing or malformed sets no limit.
    pub fn read(root: &Path) -> Self {
        let groups = read(root, "proc/self/cgroup");
        let mounts = read(root, "proc/self/mountinfo");
        let lineage = |controller| {
            // A controller that version 1 holds is absent from version 2.
            lineage(root, &groups, &mounts, Some(controller))
                .map(|directories| (Version::One, directories))
                .or_else(|| Some((Version::Two, lineage(root, &groups, &mounts, None)?)))
        };
        let memory = lineage("memory").and_then(|(version, groups)| memory_limit(version, &groups));
        let cpus = lineage("cpu").and_then(|(version, groups)| {
            groups.iter().filter_map(|group| cpu_quota(version, group)).min()
        });
        Self { memory, cpus }
    }
}

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

fn memory_limit(version: Version, groups: &[PathBuf]) -> Option<usize> {
    let (files, inherited): (&[&str], _) = match version {
        Version::One => {
            (&["memory.limit_in_bytes"], groups.iter().find_map(|group| hierarchical_limit(group)))
        }
        Version::Two => (&["memory.max", "memory.high"], None),
    };
    let own =
        groups.iter().flat_map(|group| files.iter().filter_map(|file| number(&read(group, file))));
    own.chain(inherited).filter(|&bytes| bytes < UNLIMITED).min()
}

/// In version 1, the tightest limit of a group and all its ancestors, shown by a mount or not.
fn hierarchical_limit(group: &Path) -> Option<usize> {
    let statistics = read(group, "memory.stat");
    number(statistics.lines().find_map(|line| line.strip_prefix("hierarchical_memory_limit "))?)
}

fn cpu_quota(version: Version, group: &Path) -> Option<usize> {
    let (quota, period) = match version {
        Version::One => {
            (number(&read(group, "cpu.cfs_quota_us"))?, number(&read(group, "cpu.cfs_period_us"))?)
        }
        Version::Two => {
            let text = read(group, "cpu.max");
            let (quota, period) = text.split_once(' ')?;
            (number(quota)?, number(period)?)
        }
    };
    Some(quota.div_ceil(period))
}

/// The directories of the process's group and its visible ancestors, in the version 1 hierarchy
/// that has `controller`, or with `None` in the version 2 hierarchy.
fn lineage(
    root: &Path,
    groups: &str,
    mounts: &str,
    controller: Option<&str>,
) -> Option<Vec<PathBuf>> {
    let listed = |list: &str| list.split(',').any(|name| name == controller.unwrap_or(""));
    let group = groups.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        listed(controllers).then_some(Path::new(path))
    })?;
    let visible = mounts.lines().filter_map(|line| {
        let (mount, filesystem) = line.split_once(" - ")?;
        let mut filesystem = filesystem.split(' ');
        let wanted = match (filesystem.next()?, controller) {
            ("cgroup", Some(_)) => listed(filesystem.nth(1)?),
            ("cgroup2", None) => true,
            _ => false,
        };
        let mut fields = wanted.then(|| mount.split(' ').skip(3).map(unescape))?;
        let (top, point) = (fields.next()?, fields.next()?);
        let below = group.strip_prefix(&top).ok().filter(|below| !climbs(below));
        // Across the namespace's edge, a mount that does not show the group is another group's,
        // unless it starts at an ancestor.
        let top = Path::new(&top);
        let is_stranger =
            below.is_none() && (climbs(group) || climbs(top)) && !is_above(top, group);
        (!is_stranger).then(|| (below, root.join(point.trim_start_matches('/'))))
    });
    // The mount that shows most ancestors. In a container none may show the group under its own
    // name; the top of the mount is then the container's group.
    let (below, point) = visible.max_by_key(|(below, _)| below.map(|path| path.iter().count()))?;
    Some(below.unwrap_or(Path::new("")).ancestors().map(|path| point.join(path)).collect())
}

fn steps_up(path: &Path) -> usize {
    path.components().filter(|&part| part == Component::ParentDir).count()
}

fn climbs(path: &Path) -> bool {
    steps_up(path) != 0
}

/// Whether `top` only climbs, and further than `group`.
fn is_above(top: &Path, group: &Path) -> bool {
    top.file_name().is_none() && steps_up(top) > steps_up(group)
}

/// Undoes the octal escapes in a `mountinfo` path.
fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}

fn number(text: &str) -> Option<usize> {
    text.trim().parse().ok().filter(|&n| n > 0)
}
