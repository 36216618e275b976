//! The three standard ports, the clocks and `exit`. Text is made inside the heap and written outside.

use std::io::{self, Write};
use std::time::SystemTime;

use brickyard::Value;

use super::arithmetic::{fixnum, flonum};
use super::{Builtin, Call, def, outside, truth};
use crate::datum::Form;
use crate::error::Result;
use crate::printer::print;
use crate::runtime::Input;
use crate::trap::{Outcome, Trap};
use crate::value::{Kind, Scheme};

const INPUT: u32 = 0;
const OUTPUT: u32 = 1;
const ERRORS: u32 = 2;

/// The items that `%print` prints. It leaves larger values to the library.
const PRINT_FUEL: usize = 1000;

pub const ALL: &[Builtin] = &[
    def("current-input-port", 0, 0, |_| Ok(Value::pack(Kind::Port, INPUT))),
    def("current-output-port", 0, 0, |_| Ok(Value::pack(Kind::Port, OUTPUT))),
    def("current-error-port", 0, 0, |_| Ok(Value::pack(Kind::Port, ERRORS))),
    def("port?", 1, 1, |c| truth(c.at(0).unpack(Kind::Port).is_some())),
    def("eof-object", 0, 0, |_| Ok(Value::EOF)),
    def("eof-object?", 1, 1, |c| truth(c.at(0) == Value::EOF)),
    def("%print", 3, 3, |c| {
        let text = print(&c.host.runtime.code, c.at(0), c.at(1) == Value::TRUE, PRINT_FUEL);
        text.map_or(truth(false), |text| put(c, 2, text))
    }),
    def("newline", 0, 1, |c| put(c, 0, "\n".into())),
    def("write-char", 1, 2, |c| put(c, 1, c.char(0)?.into())),
    def("write-string", 1, 2, |c| put(c, 1, c.string(0)?)),
    def("flush-output-port", 0, 1, |c| output(c, 0, |port| port.flush())),
    def("read", 0, 1, |c| input(c, |port| Ok(port.datum()?.map(|datum| datum.form)))),
    def("read-char", 0, 1, |c| input(c, |port| Ok(port.next()?.map(Form::Char)))),
    def("peek-char", 0, 1, |c| input(c, |port| Ok(port.peek()?.map(Form::Char)))),
    def("read-line", 0, 1, |c| {
        input(c, |port| {
            let line = port.take_while(|c| c != '\n')?;
            Ok((port.next()?.is_some() || !line.is_empty()).then_some(Form::String(line)))
        })
    }),
    def("jiffies-per-second", 0, 0, |_| Ok(1_000_000.into())),
    def("current-jiffy", 0, 0, |c| {
        fixnum(c.host.runtime.started.elapsed().as_micros().try_into().ok())
    }),
    def("current-second", 0, 0, |c| {
        flonum(c.cx, SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64())
    }),
    def("exit", 0, 1, |c| {
        let value = c.optional(0).unwrap_or(Value::TRUE);
        let status = value.as_int().map_or(Ok((value == Value::FALSE).into()), u8::try_from);
        c.host.runtime.end(Ok(status.map_err(|_| Trap::Type("a status from 0 to 255", value))?));
        outside(|_, _| Ok(None))
    }),
];

fn put<'gc>(c: &Call<'_, 'gc>, port: usize, text: String) -> Outcome<'gc> {
    output(c, port, move |port| port.write_all(text.as_bytes()))
}

/// Writes to the optional port at `index`.
fn output<'gc>(
    c: &Call<'_, 'gc>,
    index: usize,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()> + 'static,
) -> Outcome<'gc> {
    match c.optional(index).map_or(Some(OUTPUT), |port| port.unpack(Kind::Port)) {
        Some(OUTPUT) => outside(|_, runtime| runtime.write(write).map(|()| None)),
        Some(ERRORS) => {
            outside(|_, runtime| runtime.write(|_| write(&mut io::stderr())).map(|()| None))
        }
        _ => Err(Trap::Type("an output port", c.at(index))),
    }
}

/// Reads outside the heap, and only then copies what it has read into it.
fn input<'gc>(c: &Call<'_, 'gc>, read: fn(&mut Input) -> Result<Option<Form>>) -> Outcome<'gc> {
    if let Some(port) = c.optional(0).filter(|port| port.unpack(Kind::Port) != Some(INPUT)) {
        return Err(Trap::Type("an input port", port));
    }
    outside(move |mutator, runtime| {
        let form = runtime.read(read)?;
        Ok(Some(mutator.enter_retrying(|cx| {
            let value = form.as_ref().map(|form| runtime.world.get(cx).build(cx, form));
            Ok(cx.root_value(value.transpose()?.unwrap_or(Value::EOF)))
        })?))
    })
}
