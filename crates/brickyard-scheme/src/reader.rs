//! Text to data, for source files and for `read`. It takes input a line at a time.

use std::collections::VecDeque;
use std::io::{BufRead, Read};

use crate::datum::{Datum, Form};
use crate::error::{Error, Result};
use crate::number::Number;

/// Everything that walks a `Datum` recurses, and relies on this.
pub const MAX_NESTING: usize = 2000;
/// Input that never ends a line would otherwise take all memory.
const MAX_LINE_MIB: usize = 128;
/// The native stack of a thread that reads or compiles. Both recurse, to `MAX_NESTING`.
pub const NATIVE_STACK: usize = 32 << 20;

pub const CHAR_NAMES: [(&str, char); 9] = [
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("delete", '\x7f'),
    ("escape", '\x1b'),
    ("newline", '\n'),
    ("null", '\0'),
    ("return", '\r'),
    ("space", ' '),
    ("tab", '\t'),
];

pub fn is_delimiter(c: char) -> bool {
    c.is_whitespace() || c.is_control() || "()[]\";'`,|".contains(c)
}

enum Token {
    Datum(Datum),
    Close(char),
    Dot,
    End,
}

pub struct Reader<R> {
    input: R,
    pending: VecDeque<char>,
    line: u32,
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Self {
        Self { input, pending: VecDeque::new(), line: 1 }
    }

    /// The next datum, or `None` at the end of the input.
    pub fn datum(&mut self) -> Result<Option<Datum>> {
        match self.token(0)? {
            Token::Datum(datum) => Ok(Some(datum)),
            Token::Close(c) => Err(self.error(format_args!("unexpected {c}"))),
            Token::Dot => Err(self.error("unexpected .")),
            Token::End => Ok(None),
        }
    }

    pub fn peek(&mut self) -> Result<Option<char>> {
        if self.pending.is_empty() {
            let mut bytes = Vec::new();
            let mut line = Read::take(&mut self.input, (MAX_LINE_MIB << 20) as u64 + 1);
            line.read_until(b'\n', &mut bytes).map_err(|error| self.error(error))?;
            if bytes.len() > MAX_LINE_MIB << 20 {
                return Err(self.error(format_args!("this line is longer than {MAX_LINE_MIB} MiB")));
            }
            let text = str::from_utf8(&bytes)
                .map_err(|_| self.error("this line is not valid UTF-8; save the text as UTF-8"))?;
            // A byte-order mark may start any line of files that were joined.
            let text =
                text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
            self.pending.extend(text.chars());
        }
        Ok(self.pending.front().copied())
    }

    pub fn next(&mut self) -> Result<Option<char>> {
        self.line = self.line.saturating_add((self.peek()? == Some('\n')).into());
        Ok(self.pending.pop_front())
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> Result<String> {
        let mut text = String::new();
        while self.peek()?.is_some_and(&wanted) {
            text.extend(self.next()?);
        }
        Ok(text)
    }

    fn eat(&mut self, wanted: char) -> Result<bool> {
        Ok(self.peek()? == Some(wanted) && self.next()?.is_some())
    }

    /// What it quotes of the input is escaped if that cannot be printed.
    fn error(&self, message: impl std::fmt::Display) -> Error {
        let shown = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
        Error::new(message.to_string().chars().map(shown).collect::<String>()).on_line(self.line)
    }

    fn token(&mut self, depth: usize) -> Result<Token> {
        if depth > MAX_NESTING {
            return Err(self.error(format_args!("nesting is deeper than {MAX_NESTING} levels")));
        }
        loop {
            let line = self.line;
            let Some(first) = self.next()? else { return Ok(Token::End) };
            let form = match first {
                ')' | ']' => return Ok(Token::Close(first)),
                '(' => self.list(')', depth)?,
                '[' => self.list(']', depth)?,
                '"' => Form::String(self.quoted('"')?),
                '|' => Form::Symbol(self.quoted('|')?.into()),
                '\'' => self.abbreviation("quote", depth)?,
                '`' => self.abbreviation("quasiquote", depth)?,
                ',' if self.eat('@')? => self.abbreviation("unquote-splicing", depth)?,
                ',' => self.abbreviation("unquote", depth)?,
                '#' if self.eat('\\')? => Form::Char(self.character()?),
                '#' if self.eat('(')? => match self.list(')', depth)? {
                    Form::List(items, None) => Form::Vector(items),
                    _ => return Err(self.error("a vector cannot have a dot")),
                },
                _ if self.skip(first, depth)? => continue,
                _ if first.is_control() => {
                    return Err(
                        self.error(format_args!("unexpected {first:?}; is this UTF-8 text?"))
                    );
                }
                _ => match format!("{first}{}", self.take_while(|c| !is_delimiter(c))?).as_str() {
                    "." => return Ok(Token::Dot),
                    word => atom(word).map_err(|problem| self.error(problem))?,
                },
            };
            return Ok(Token::Datum(Datum { form, line }));
        }
    }

    /// Skips the space or comment that begins with `first`, if one does.
    fn skip(&mut self, first: char, depth: usize) -> Result<bool> {
        match first {
            ';' => drop(self.take_while(|c| c != '\n')?),
            '#' if self.line == 1 && self.pending.iter().take(2).eq(&['!', '/']) => {
                self.take_while(|c| c != '\n')?;
            }
            '#' if self.eat(';')? => drop(self.required("#;", depth)?),
            '#' if self.eat('|')? => {
                let (unclosed, mut open) = (self.error("this #| comment is never closed"), 1usize);
                while open > 0 {
                    match self.next()? {
                        Some('|') if self.eat('#')? => open -= 1,
                        Some('#') if self.eat('|')? => open += 1,
                        Some(_) => {}
                        None => return Err(unclosed),
                    }
                }
            }
            _ => return Ok(first.is_whitespace()),
        }
        Ok(true)
    }

    fn required(&mut self, after: &str, depth: usize) -> Result<Datum> {
        match self.token(depth + 1)? {
            Token::Datum(datum) => Ok(datum),
            _ => Err(self.error(format_args!("expected a datum after {after}"))),
        }
    }

    fn abbreviation(&mut self, keyword: &str, depth: usize) -> Result<Form> {
        let head = Datum { form: Form::Symbol(keyword.into()), line: self.line };
        Ok(Form::List(vec![head, self.required(keyword, depth)?], None))
    }

    fn list(&mut self, close: char, depth: usize) -> Result<Form> {
        let (opened, mut items, mut tail, mut dotted) = (self.line, Vec::new(), None, false);
        loop {
            match self.token(depth + 1)? {
                Token::Close(c) if c == close => return Ok(Form::List(items, tail)),
                Token::Datum(datum) if !dotted => items.push(datum),
                Token::Dot if !dotted && !items.is_empty() => {
                    dotted = true;
                    match self.required(".", depth)? {
                        Datum { form: Form::List(more, end), .. } => {
                            items.extend(more);
                            tail = end;
                        }
                        datum => tail = Some(Box::new(datum)),
                    }
                }
                Token::End => return Err(Error::new("this list is never closed").on_line(opened)),
                Token::Dot => return Err(self.error("unexpected .")),
                _ => return Err(self.error(format_args!("expected {close}"))),
            }
        }
    }

    fn quoted(&mut self, quote: char) -> Result<String> {
        let (opened, mut text) = (self.line, String::new());
        loop {
            match self.next()? {
                Some('\\') => text.extend(self.escape()?),
                Some(c) if c == quote => return Ok(text),
                Some(c) => text.push(c),
                None => {
                    return Err(Error::new(format!("this {quote} is never closed")).on_line(opened));
                }
            }
        }
    }

    fn escape(&mut self) -> Result<Option<char>> {
        let is_blank = |c| c == ' ' || c == '\t';
        let padded = !self.take_while(is_blank)?.is_empty();
        Ok(match self.next()? {
            Some('\n') => self.take_while(is_blank).map(|_| None)?,
            _ if padded => return Err(self.error("unknown escape: \\ before a space")),
            Some('a') => Some('\x07'),
            Some('b') => Some('\x08'),
            Some('n') => Some('\n'),
            Some('r') => Some('\r'),
            Some('t') => Some('\t'),
            Some('x') => match hexadecimal(&self.take_while(|c| c.is_ascii_hexdigit())?) {
                Some(c) if self.eat(';')? => Some(c),
                _ => return Err(self.error("expected an escape such as \\x41;")),
            },
            same @ (None | Some('\\' | '"' | '|')) => same,
            Some(c) => return Err(self.error(format_args!("unknown escape \\{c}"))),
        })
    }

    fn character(&mut self) -> Result<char> {
        let first = self.next()?.ok_or_else(|| self.error("expected a character after #\\"))?;
        let rest = self.take_while(|c| !is_delimiter(first) && !is_delimiter(c))?;
        let name = format!("{first}{rest}");
        let named = CHAR_NAMES.iter().find(|(known, _)| *known == name).map(|&(_, c)| c);
        (rest.is_empty().then_some(first).or(named))
            .or_else(|| hexadecimal(name.strip_prefix('x')?))
            .ok_or_else(|| self.error(format_args!("unknown character #\\{name}")))
    }
}

fn hexadecimal(digits: &str) -> Option<char> {
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}

fn atom(word: &str) -> std::result::Result<Form, String> {
    Ok(match (word.to_ascii_lowercase().as_str(), Number::parse(word, 10)?) {
        (_, Some(number)) => Form::Number(number),
        ("#t" | "#true", _) => Form::Boolean(true),
        ("#f" | "#false", _) => Form::Boolean(false),
        ("#u8", _) => return Err("bytevectors are not supported".into()),
        _ if word.starts_with('#') => return Err(format!("the syntax {word} is not supported")),
        _ => Form::Symbol(word.into()),
    })
}
