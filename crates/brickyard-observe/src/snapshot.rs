//! The `.heapsnapshot` format of Chrome DevTools: flat arrays of nodes and edges, and a string table.
//!
//! Node 0 is the synthetic root that the format requires, then comes one node for each kind of root,
//! then the objects.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use brickyard::__private::{GraphSource, with_stopped_heap};
use brickyard::{Collector, HeapGraph, RootKind};
use serde_json::json;

// Readers index these lists by position, and some expect all of V8's entries.
const NODE_FIELDS: [&str; 7] =
    ["type", "name", "id", "self_size", "edge_count", "trace_node_id", "detachedness"];
const NODE_TYPES: &str = "hidden,array,string,object,code,closure,regexp,number,native,synthetic,\
    concatenated string,sliced string,symbol,bigint,object shape";
const EDGE_TYPES: &str = "context,element,property,internal,hidden,shortcut,weak";
const OBJECT: usize = 3;
const SYNTHETIC: usize = 9;
const ELEMENT: usize = 1;
const WEAK: usize = 6;
/// The names of the root and of weak edges.
const FIXED_STRINGS: [&str; 2] = ["", "weak"];

/// Streams a heap graph to `output` in the `.heapsnapshot` format that Chrome DevTools opens.
///
/// An edge is named by the position of its slot in the object, counted in words.
///
/// ```
/// let gc = brickyard::Collector::builder().build()?;
/// let mut file = tempfile::tempfile()?;
/// brickyard_observe::write_snapshot(&gc.heap_graph()?, &mut file)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Those of `output`.
pub fn write_snapshot(graph: &HeapGraph, output: impl Write) -> io::Result<()> {
    write_graph(graph, output)
}

/// Writes the same as [`write_snapshot`] straight from the heap. It needs about 2% of the heap's
/// size beside it, but the world stays stopped until the file is written.
///
/// ```
/// let gc = brickyard::Collector::builder().build()?;
/// brickyard_observe::stream_snapshot(&gc, &tempfile::tempfile()?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Those of `file`, and one that wraps [`Error::InsideHeap`](brickyard::Error::InsideHeap) if this
/// thread is inside a heap.
pub fn stream_snapshot(collector: &Collector, file: &File) -> io::Result<()> {
    if !file.metadata()?.is_file() {
        // Whoever reads a pipe may take any time, or be one of the stopped threads.
        return write_snapshot(&collector.heap_graph().map_err(io::Error::other)?, file);
    }
    with_stopped_heap(collector, |graph| write_graph(graph, file)).map_err(io::Error::other)?
}

fn write_graph(graph: &dyn GraphSource, output: impl Write) -> io::Result<()> {
    let mut groups: Vec<(RootKind, usize)> = Vec::new();
    graph.each_root(&mut |kind, _| match groups.iter_mut().find(|(known, _)| *known == kind) {
        Some((_, roots)) => *roots += 1,
        None => groups.push((kind, 1)),
    });
    let out = BufWriter::with_capacity(64 << 10, output);
    let mut snapshot = Snapshot { graph, groups, rows: Rows { out, count: 0, outcome: Ok(()) } };
    snapshot.write_header()?;
    snapshot.write_nodes()?;
    snapshot.write_edges()?;
    snapshot.finish()
}

/// The strings are those of `FIXED_STRINGS`, then the names of the groups, then those of the types.
struct Snapshot<'a, W: Write> {
    graph: &'a dyn GraphSource,
    /// Each kind of root, and how many there are.
    groups: Vec<(RootKind, usize)>,
    rows: Rows<W>,
}

impl<W: Write> Snapshot<'_, W> {
    fn write_header(&mut self) -> io::Result<()> {
        let list = |names: &'static str| names.split(',').collect::<Vec<_>>();
        let meta = json!({
            "node_fields": NODE_FIELDS,
            "node_types":
                [list(NODE_TYPES), "string", "number", "number", "number", "number", "number"],
            "edge_fields": ["type", "name_or_index", "to_node"],
            "edge_types": [list(EDGE_TYPES), "string_or_number", "node"],
            "trace_function_info_fields": list("function_id,name,script_name,script_id,line,column"),
            "trace_node_fields": list("id,function_info_index,count,size,children"),
            "sample_fields": list("timestamp_us,last_assigned_id"),
            "location_fields": list("object_index,script_id,line,column"),
        });
        let nodes = 1 + self.groups.len() + self.graph.types().objects();
        let mut edges: usize = self.groups.iter().map(|(_, roots)| 1 + roots).sum();
        self.graph.each_node(&mut |_, _, count| edges += count);
        write!(self.rows.out, r#"{{"snapshot":{{"meta":{meta},"node_count":{nodes},"#)?;
        write!(self.rows.out, r#""edge_count":{edges},"trace_function_count":0}}"#)
    }

    fn write_nodes(&mut self) -> io::Result<()> {
        let Self { graph, groups, rows } = self;
        rows.open("nodes")?;
        rows.node(SYNTHETIC, 0, 0, groups.len());
        for (name, (_, roots)) in (FIXED_STRINGS.len()..).zip(&*groups) {
            rows.node(SYNTHETIC, name, 0, *roots);
        }
        let first_type = FIXED_STRINGS.len() + groups.len();
        graph.each_node(&mut |of_type, size, edges| {
            rows.node(OBJECT, first_type + of_type, size, edges);
        });
        rows.close()
    }

    fn write_edges(&mut self) -> io::Result<()> {
        let Self { graph, groups, rows } = self;
        let first_object = 1 + groups.len();
        rows.open("edges")?;
        (1..first_object).for_each(|group| rows.edge(ELEMENT, group, group));
        for (group, _) in &*groups {
            let mut position = 0;
            graph.each_root(&mut |kind, node| {
                if kind == *group {
                    rows.edge(ELEMENT, position, first_object + node);
                    position += 1;
                }
            });
        }
        graph.each_edge(&mut |edge| {
            let (kind, name) =
                if edge.is_weak() { (WEAK, 1) } else { (ELEMENT, edge.offset() / 8) };
            rows.edge(kind, name, first_object + edge.target());
        });
        rows.close()
    }

    fn finish(self) -> io::Result<()> {
        let mut out = self.rows.out;
        for unused in ["trace_function_infos", "trace_tree", "samples", "locations"] {
            write!(out, ",\n\"{unused}\":[]")?;
        }
        let mut strings = FIXED_STRINGS.to_vec();
        strings.extend(self.groups.iter().map(|(kind, _)| kind.name()));
        strings.extend(self.graph.types().entries().iter().map(|entry| entry.type_name()));
        out.write_all(b",\n\"strings\":")?;
        serde_json::to_writer(&mut out, &strings)?;
        out.write_all(b"}\n")?;
        out.flush()
    }
}

/// Writes an array of numbers. After an error it writes no more, and `close` returns that.
struct Rows<W: Write> {
    out: BufWriter<W>,
    count: usize,
    outcome: io::Result<()>,
}

impl<W: Write> Rows<W> {
    fn open(&mut self, name: &str) -> io::Result<()> {
        self.count = 0;
        write!(self.out, ",\n\"{name}\":[")
    }

    fn close(&mut self) -> io::Result<()> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        self.out.write_all(b"]")
    }

    fn node(&mut self, kind: usize, name: usize, size: usize, edges: usize) {
        // Odd ids are those of heap objects; DevTools takes even ones for native objects.
        self.row(&[kind, name, 2 * self.count + 1, size, edges, 0, 0]);
    }

    fn edge(&mut self, kind: usize, name: usize, node: usize) {
        self.row(&[kind, name, node * NODE_FIELDS.len()]);
    }

    fn row(&mut self, numbers: &[usize]) {
        let mut write = || {
            for (column, number) in numbers.iter().enumerate() {
                if self.count + column != 0 {
                    self.out.write_all(b",")?;
                }
                serde_json::to_writer(&mut self.out, number)?;
            }
            self.out.write_all(b"\n")
        };
        if self.outcome.is_ok() {
            self.outcome = write();
        }
        self.count += 1;
    }
}
