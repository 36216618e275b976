//! The `.heapsnapshot` format of Chrome DevTools: flat arrays of nodes and edges, and a string table.
//!
//! Node 0 is the synthetic root that the format requires, then comes one node for each kind of root,
//! then the objects.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};

use brickyard::{HeapGraph, RootKind};
use serde_json::json;

// Readers index these lists by position, and some expect all of V8's entries.
const NODE_FIELDS: [&str; 7] =
    ["type", "name", "id", "self_size", "edge_count", "trace_node_id", "detachedness"];
const NODE_TYPES: &str = "hidden,array,string,object,code,closure,regexp,number,native,synthetic,\
    concatenated string,sliced string,symbol,bigint,object shape";
const EDGE_TYPES: &str = "context,element,property,internal,hidden,shortcut,weak";
const OBJECT: u8 = 3;
const SYNTHETIC: u8 = 9;
const ELEMENT: u8 = 1;
const WEAK: u8 = 6;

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
    let mut groups: Vec<(RootKind, Vec<usize>)> = Vec::new();
    for (kind, node) in graph.roots() {
        match groups.iter_mut().find(|(known, _)| *known == kind) {
            Some((_, nodes)) => nodes.push(node),
            None => groups.push((kind, vec![node])),
        }
    }
    let mut snapshot = Snapshot {
        out: BufWriter::with_capacity(64 << 10, output),
        rows: 0,
        strings: Vec::new(),
        string_ids: HashMap::new(),
    };
    snapshot.write_header(graph, groups.len())?;
    snapshot.write_nodes(graph, &groups)?;
    snapshot.write_edges(graph, &groups)?;
    snapshot.finish()
}

struct Snapshot<'g, W: Write> {
    out: BufWriter<W>,
    /// Rows written to the array that is open.
    rows: usize,
    strings: Vec<&'g str>,
    string_ids: HashMap<&'g str, usize>,
}

impl<'g, W: Write> Snapshot<'g, W> {
    fn write_header(&mut self, graph: &HeapGraph, groups: usize) -> io::Result<()> {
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
        let nodes = 1 + groups + graph.nodes().len();
        let edges = graph.nodes().map(|node| node.edges().len()).sum::<usize>();
        let edges = groups + graph.roots().len() + edges;
        write!(self.out, r#"{{"snapshot":{{"meta":{meta},"node_count":{nodes},"#)?;
        write!(self.out, r#""edge_count":{edges},"trace_function_count":0}}"#)
    }

    fn write_nodes(
        &mut self,
        graph: &'g HeapGraph,
        groups: &[(RootKind, Vec<usize>)],
    ) -> io::Result<()> {
        self.open_array("nodes")?;
        self.node(SYNTHETIC, "", 0, groups.len())?;
        for (kind, nodes) in groups {
            self.node(SYNTHETIC, kind.name(), 0, nodes.len())?;
        }
        for node in graph.nodes() {
            self.node(OBJECT, node.type_name(), node.size(), node.edges().len())?;
        }
        self.out.write_all(b"]")
    }

    fn write_edges(
        &mut self,
        graph: &HeapGraph,
        groups: &[(RootKind, Vec<usize>)],
    ) -> io::Result<()> {
        let first_object = 1 + groups.len();
        self.open_array("edges")?;
        for group in 1..first_object {
            self.edge(ELEMENT, group, group)?;
        }
        for (position, node) in groups.iter().flat_map(|(_, nodes)| nodes.iter().enumerate()) {
            self.edge(ELEMENT, position, first_object + node)?;
        }
        let weak_name = self.string("weak");
        for edge in graph.nodes().flat_map(|node| node.edges()) {
            let (kind, name) =
                if edge.is_weak() { (WEAK, weak_name) } else { (ELEMENT, edge.offset() / 8) };
            self.edge(kind, name, first_object + edge.target())?;
        }
        self.out.write_all(b"]")
    }

    fn finish(mut self) -> io::Result<()> {
        for unused in ["trace_function_infos", "trace_tree", "samples", "locations"] {
            write!(self.out, ",\n\"{unused}\":[]")?;
        }
        self.out.write_all(b",\n\"strings\":")?;
        serde_json::to_writer(&mut self.out, &self.strings)?;
        self.out.write_all(b"}\n")?;
        self.out.flush()
    }

    fn open_array(&mut self, name: &str) -> io::Result<()> {
        self.rows = 0;
        write!(self.out, ",\n\"{name}\":[")
    }

    fn node(&mut self, kind: u8, name: &'g str, size: usize, edges: usize) -> io::Result<()> {
        // Odd ids are those of heap objects; DevTools takes even ones for native objects.
        let (name, id) = (self.string(name), 2 * self.rows + 1);
        self.row(format_args!("{kind},{name},{id},{size},{edges},0,0"))
    }

    fn edge(&mut self, kind: u8, name: usize, node: usize) -> io::Result<()> {
        self.row(format_args!("{kind},{name},{}", node * NODE_FIELDS.len()))
    }

    fn row(&mut self, numbers: std::fmt::Arguments<'_>) -> io::Result<()> {
        let comma = if self.rows == 0 { "" } else { "," };
        self.rows += 1;
        writeln!(self.out, "{comma}{numbers}")
    }

    fn string(&mut self, text: &'g str) -> usize {
        *self.string_ids.entry(text).or_insert_with(|| {
            self.strings.push(text);
            self.strings.len() - 1
        })
    }
}
