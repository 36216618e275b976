//! Values to text, up to a number of pairs and vectors. Past that the library's `write` takes over,
//! which can be interrupted and labels cycles.

use brickyard::Value;

use crate::bytecode::Code;
use crate::number::Number;
use crate::reader::{CHAR_NAMES, is_delimiter};
use crate::value::{
    Closure, Kind, Pair, Record, Scheme, State, Symbol, Table, Text, Thread, Vector, chars,
};

/// The items that a value in an error message is cut to.
const BRIEF: usize = 40;

/// The value as `write` prints it if `quoted`, and otherwise as `display` does, if it has at most
/// `fuel` items. If not, the error is as much as was printed.
pub fn print(code: &Code, value: Value, quoted: bool, fuel: usize) -> Result<String, String> {
    let mut printer = Printer { code, text: String::new(), quoted, fuel };
    if printer.value(value).is_some() { Ok(printer.text) } else { Err(printer.text) }
}

pub fn brief(code: &Code, value: Value) -> String {
    print(code, value, true, BRIEF).unwrap_or_else(|start| start + "...")
}

struct Printer<'a> {
    code: &'a Code,
    text: String,
    quoted: bool,
    fuel: usize,
}

impl Printer<'_> {
    fn item(&mut self, before: &str, value: Value) -> Option<()> {
        self.text += before;
        self.fuel = self.fuel.checked_sub(1)?;
        self.value(value)
    }

    fn value(&mut self, value: Value) -> Option<()> {
        if let Some(mut pair) = value.downcast::<Pair>() {
            self.item("(", pair.car.get())?;
            while let Some(next) = pair.cdr.get().downcast::<Pair>() {
                self.item(" ", next.car.get())?;
                pair = next;
            }
            if pair.cdr.get() != Value::NIL {
                self.item(" . ", pair.cdr.get())?;
            }
        } else if let Some(vector) = value.downcast::<Vector>() {
            self.text += "#(";
            for (index, item) in vector.iter().enumerate() {
                self.item(if index == 0 { "" } else { " " }, item.get())?;
            }
        } else {
            self.text += &self.atom(value);
            return Some(());
        }
        self.text += ")";
        Some(())
    }

    fn atom(&self, value: Value) -> String {
        if let Some(number) = value.as_number() {
            number.to_string()
        } else if let Some(c) = value.as_char() {
            match CHAR_NAMES.iter().find(|named| named.1 == c) {
                _ if !self.quoted => c.into(),
                Some((name, _)) => format!("#\\{name}"),
                None if c.is_control() => format!("#\\x{:x}", u32::from(c)),
                None => format!("#\\{c}"),
            }
        } else if let Some(text) = value.downcast::<Text>() {
            if self.quoted { quote(chars(&text), '"') } else { chars(&text).collect() }
        } else if let Some(name) = value.downcast::<Symbol>() {
            let misreads = matches!(&*name, "" | ".")
                || name.starts_with('#')
                || name.contains(is_delimiter)
                || !matches!(Number::parse(&name, 10), Ok(None));
            if self.quoted && misreads { quote(name.chars(), '|') } else { name.to_string() }
        } else if let Some(closure) = value.downcast::<Closure>() {
            format!("#<procedure {}>", self.code.name_of(closure.head))
        } else if let Some(index) = value.unpack(Kind::Builtin) {
            format!("#<procedure {}>", self.code.builtin_names[index as usize])
        } else if let Some(record) = value.downcast::<Record>() {
            format!("#<{}>", record.head.name.trim_matches(['<', '>']))
        } else {
            let spellings = [
                (value == Value::TRUE, "#t"),
                (value == Value::FALSE, "#f"),
                (value == Value::NIL, "()"),
                (value == Value::EOF, "#<eof>"),
                (value.unpack(Kind::Port).is_some(), "#<port>"),
                (value.downcast::<Table>().is_some(), "#<hash-table>"),
                (value.downcast::<Thread>().is_some(), "#<thread>"),
                (value.downcast::<State>().is_some(), "#<mutex>"),
            ];
            spellings.iter().find(|known| known.0).map_or("#<unspecified>", |known| known.1).into()
        }
    }
}

fn quote(content: impl Iterator<Item = char>, mark: char) -> String {
    let mut text = String::from(mark);
    for c in content {
        match c {
            '\n' | '\r' | '\t' | '\\' => text.extend(c.escape_default()),
            _ if c == mark => text.extend(['\\', c]),
            _ if c.is_control() => text += &format!("\\x{:x};", u32::from(c)),
            _ => text.push(c),
        }
    }
    text.push(mark);
    text
}
