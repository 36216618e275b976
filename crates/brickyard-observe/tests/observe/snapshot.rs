//! The heap snapshot, decoded through its own description of its format.

use std::collections::BTreeMap;

use brickyard::Weak;
use brickyard_observe::write_snapshot;
use serde_json::Value;

use crate::support::{collector, list};

#[test]
fn objects_reachable_in_the_snapshot_are_those_of_the_census() {
    let gc = collector();
    let _kept = gc.attach().enter(|cx| {
        let name = cx.alloc_str("shared");
        list(cx, 50);
        (cx.root(list(cx, 300)), cx.root(cx.alloc_slice(&[name; 3])), cx.root(Weak::new(cx, name)))
    });
    let mut file = Vec::new();
    write_snapshot(&gc.heap_graph().unwrap(), &mut file).unwrap();
    let file: Value = serde_json::from_slice(&file).unwrap();

    let meta = &file["snapshot"]["meta"];
    let rows = |name: &str| -> Vec<BTreeMap<&str, usize>> {
        let fields = meta[format!("{name}_fields")].as_array().unwrap();
        let numbers: Vec<usize> = serde_json::from_value(file[format!("{name}s")].clone()).unwrap();
        assert_eq!(file["snapshot"][format!("{name}_count")], numbers.len() / fields.len());
        let names = || fields.iter().map(|field| field.as_str().unwrap());
        numbers.chunks(fields.len()).map(|row| names().zip(row.iter().copied()).collect()).collect()
    };
    let (nodes, edges) = (rows("node"), rows("edge"));
    let mut rest = &edges[..];
    let edges_of: Vec<_> =
        nodes.iter().map(|node| rest.split_off(..node["edge_count"]).unwrap()).collect();
    assert!(rest.is_empty());
    let is_weak = |edge: &&BTreeMap<&str, usize>| meta["edge_types"][0][edge["type"]] == "weak";
    assert_eq!(edges.iter().filter(is_weak).count(), 1);

    let (mut to_visit, mut is_visited, mut found) =
        (vec![0], vec![false; nodes.len()], BTreeMap::new());
    while let Some(number) = to_visit.pop() {
        if std::mem::replace(&mut is_visited[number], true) {
            continue;
        }
        let node = &nodes[number];
        let strong = edges_of[number].iter().filter(|edge| !is_weak(edge));
        to_visit.extend(strong.map(|edge| edge["to_node"] / node.len()));
        if meta["node_types"][0][node["type"]] == "object" {
            let sums =
                found.entry(file["strings"][node["name"]].as_str().unwrap()).or_insert((0, 0));
            *sums = (sums.0 + 1, sums.1 + node["self_size"]);
        }
    }
    let census = gc.census().unwrap();
    assert_eq!(census.objects(), 303);
    let entries = census.entries().iter();
    assert_eq!(
        found,
        entries.map(|entry| (entry.type_name(), (entry.objects(), entry.bytes()))).collect()
    );
}
