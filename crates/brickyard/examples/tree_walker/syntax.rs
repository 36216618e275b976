//! The language, and its parser. Nothing here is on the collected heap.

use std::collections::HashMap;
use std::iter::Peekable;

/// A variable or a field, by its number.
pub type Name = u32;

pub enum Expr {
    Number(f64),
    /// `'word`
    Text(String),
    Variable(Name),
    /// `(let name value)` makes a variable in the present function.
    Let(Name, Box<Expr>),
    /// `(set name value)` changes the nearest one.
    Set(Name, Box<Expr>),
    /// `(+ a b)`, and `-`, `*`, `%`, `<` and `=`. A comparison gives 1 or nil.
    Binary(char, Box<[Expr; 2]>),
    /// `(if test then else)`
    If(Box<[Expr; 3]>),
    /// `(while test body..)`
    While(Box<[Expr; 2]>),
    /// `(do steps..)`
    Do(Vec<Expr>),
    /// `(fn (parameters..) body..)`
    Function(Box<Function>),
    /// `(callee arguments..)`
    Call(Box<Expr>, Vec<Expr>),
    /// `(get object field)`
    Get(Name, Box<Expr>),
    /// `(put object field value)`
    Put(Name, Box<[Expr; 2]>),
    /// `(throw value)`
    Throw(Box<Expr>),
    /// `(catch body..)` gives what was thrown.
    Catch(Box<Expr>),
}

pub struct Function {
    pub parameters: Vec<Name>,
    pub body: Expr,
}

#[derive(Default)]
pub struct Names(HashMap<String, Name>);

impl Names {
    pub fn of(&mut self, word: &str) -> Name {
        let next = self.0.len() as Name;
        *self.0.entry(word.to_owned()).or_insert(next)
    }
}

/// The program lives as long as the process, so closures can simply point into it.
pub fn parse(source: &str, names: &mut Names) -> Result<&'static Expr, String> {
    let code: Vec<_> = source.lines().filter_map(|line| line.split(';').next()).collect();
    let spaced = format!("{} )", code.join(" ")).replace('(', " ( ").replace(')', " ) ");
    let mut parser = Parser { words: spaced.split_whitespace().peekable(), names };
    let program = Expr::Do(parser.rest()?);
    match parser.words.next() {
        None => Ok(Box::leak(Box::new(program))),
        Some(_) => Err("there is a `)` too many".into()),
    }
}

struct Parser<'a> {
    words: Peekable<std::str::SplitWhitespace<'a>>,
    names: &'a mut Names,
}

impl<'a> Parser<'a> {
    fn word(&mut self) -> Result<&'a str, String> {
        self.words.next().ok_or_else(|| "a `)` is missing".into())
    }

    fn name(&mut self) -> Result<Name, String> {
        match self.word()? {
            word @ ("(" | ")") => Err(format!("a name should stand in place of `{word}`")),
            word => Ok(self.names.of(word)),
        }
    }

    /// Whatever `item` parses, up to the next `)`.
    fn until_closed<T>(
        &mut self,
        item: fn(&mut Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        let mut items = Vec::new();
        while self.words.next_if_eq(&")").is_none() {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn rest(&mut self) -> Result<Vec<Expr>, String> {
        self.until_closed(Self::expr)
    }

    fn exactly<const N: usize>(&mut self, form: &str) -> Result<[Expr; N], String> {
        self.rest()?.try_into().map_err(|_| format!("`{form}` has too many or too few parts"))
    }

    fn last(&mut self, form: &str) -> Result<Box<Expr>, String> {
        self.exactly(form).map(|[only]| Box::new(only))
    }

    fn expr(&mut self) -> Result<Expr, String> {
        match self.word()? {
            "(" => self.form(),
            ")" => Err("an expression should stand in place of `)`".into()),
            word if word.starts_with('\'') => Ok(Expr::Text(word[1..].to_owned())),
            word => {
                Ok(word.parse().map_or_else(|_| Expr::Variable(self.names.of(word)), Expr::Number))
            }
        }
    }

    fn form(&mut self) -> Result<Expr, String> {
        const FORMS: &str = "let set + - * % < = if while do fn get put throw catch";
        let Some(form) = self.words.next_if(|word| FORMS.split(' ').any(|form| form == *word))
        else {
            return Ok(Expr::Call(Box::new(self.expr()?), self.rest()?));
        };
        Ok(match form {
            "let" => Expr::Let(self.name()?, self.last(form)?),
            "set" => Expr::Set(self.name()?, self.last(form)?),
            "if" => Expr::If(Box::new(self.exactly(form)?)),
            "while" => Expr::While(Box::new([self.expr()?, Expr::Do(self.rest()?)])),
            "do" => Expr::Do(self.rest()?),
            "fn" => {
                self.words.next_if_eq(&"(").ok_or("`fn` needs a list of parameters")?;
                let parameters = self.until_closed(Self::name)?;
                Expr::Function(Box::new(Function { parameters, body: Expr::Do(self.rest()?) }))
            }
            "get" | "put" => {
                let (object, field) = (self.expr()?, self.name()?);
                if form == "put" {
                    Expr::Put(field, Box::new([object, *self.last(form)?]))
                } else {
                    self.exactly::<0>(form).map(|[]| Expr::Get(field, Box::new(object)))?
                }
            }
            "throw" => Expr::Throw(self.last(form)?),
            "catch" => Expr::Catch(Box::new(Expr::Do(self.rest()?))),
            _ => Expr::Binary(char::from(form.as_bytes()[0]), Box::new(self.exactly(form)?)),
        })
    }
}
