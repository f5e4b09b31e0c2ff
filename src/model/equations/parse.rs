//! From an equation's text to its operations in postfix order. A flat list cannot overflow the
//! stack, however long a sum is.

use super::Step;
use super::functions::Binary;
use crate::error::{bail, error, excerpt};
use crate::{Error, Result};

/// The most characters in one equation.
const LONGEST: usize = 10_000;
/// The most levels of nesting, each of which takes room on the parser's stack.
const DEEPEST: usize = 100;

const FORMS: &str =
    "an equation has the form `name = expression`, or `expression = expression for name`";

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    Number(f64),
    Name(String),
    /// A class of a nominal input, in quotes.
    Class(String),
    Negate,
    /// The unit of the number before it, as in `5 [mm]`.
    Unit(String),
    Operator(Binary),
    /// A function or a learned step, and the number of its arguments.
    Call(String, usize),
}

#[derive(Debug, Clone)]
pub struct Equation {
    /// The quantity that it defines or is solved for. Empty until an unknown is identified.
    pub name: String,
    pub text: String,
    /// Where it was written, for messages.
    pub place: String,
    /// The right-hand side; for an implicit equation, the left minus the right.
    pub(super) postfix: Vec<Item>,
    /// Only an implicit equation has one.
    pub(super) start: Option<Start<Box<Equation>>>,
}

/// Where the root of an implicit equation is sought.
#[derive(Debug, Clone, Copy)]
pub enum Start<T> {
    Anywhere,
    Near(T),
    Between(T, T),
}

impl<T> Start<T> {
    pub fn parts(&self) -> Vec<&T> {
        match self {
            Self::Anywhere => Vec::new(),
            Self::Near(value) => vec![value],
            Self::Between(low, high) => vec![low, high],
        }
    }
}

impl Equation {
    pub fn parse(text: &str, place: &str) -> Result<Self> {
        let characters: Vec<_> = text.chars().collect();
        if characters.len() > LONGEST {
            return Err(error!(
                "the equation has {} characters, and the limit is {LONGEST}; split it by naming \
                 intermediate results",
                characters.len()
            )
            .at(place)
            .of_kind(crate::ErrorKind::Model));
        }
        let mut parser = Parser {
            characters,
            at: 0,
            depth: 0,
            postfix: Vec::new(),
        };
        let blank = Self {
            name: String::new(),
            text: text.trim().into(),
            place: place.into(),
            postfix: Vec::new(),
            start: None,
        };
        parser.equation(blank).map_err(|e| {
            e.during(format!("in `{}`", excerpt(text)))
                .at(place)
                .of_kind(crate::ErrorKind::Model)
        })
    }

    pub fn is_implicit(&self) -> bool {
        self.start.is_some()
    }

    /// The names that it needs, each once. An implicit equation's unknown is not among them.
    pub fn uses(&self) -> Vec<&str> {
        let mut names = self.names();
        for part in self.start.iter().flat_map(Start::parts) {
            let mut further = part.names();
            further.retain(|name| !names.contains(name));
            names.extend(further);
        }
        names.retain(|name| !self.is_implicit() || *name != self.name);
        names
    }

    pub fn calls(&self, function: &str) -> bool {
        let is_call = |item: &Item| matches!(item, Item::Call(name, _) if name == function);
        let parts = self.start.iter().flat_map(Start::parts);
        self.postfix
            .iter()
            .chain(parts.flat_map(|part| &part.postfix))
            .any(is_call)
    }

    /// The names in `postfix`, each once.
    pub(super) fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for item in &self.postfix {
            if let Item::Name(name) = item
                && !names.contains(&name.as_str())
            {
                names.push(name);
            }
        }
        names
    }

    /// `name = step(inputs…)`, with the step's own names for its inputs.
    pub fn call(name: &str, step: &Step, place: &str) -> Self {
        let arguments = step.arguments();
        let postfix = arguments
            .iter()
            .cloned()
            .map(Item::Name)
            .chain([Item::Call(step.name.clone(), arguments.len())])
            .collect();
        Self {
            name: name.into(),
            text: format!("{name} = {}({})", step.name, arguments.join(", ")),
            place: place.into(),
            postfix,
            start: None,
        }
    }
}

/// Operators of equal precedence, loosest first. Longer spellings come before their prefixes.
const LEVELS: [&[(&str, Binary)]; 3] = [
    &[
        ("==", Binary::Equal),
        ("!=", Binary::Unequal),
        ("≠", Binary::Unequal),
        ("<=", Binary::AtMost),
        ("≤", Binary::AtMost),
        (">=", Binary::AtLeast),
        ("≥", Binary::AtLeast),
        ("<", Binary::Less),
        (">", Binary::Greater),
    ],
    &[
        ("+", Binary::Add),
        ("-", Binary::Subtract),
        ("−", Binary::Subtract),
    ],
    &[
        ("*", Binary::Multiply),
        ("×", Binary::Multiply),
        ("·", Binary::Multiply),
        ("/", Binary::Divide),
        ("÷", Binary::Divide),
    ],
];

const SUPERSCRIPTS: [(&str, f64); 2] = [("²", 2.0), ("³", 3.0)];

fn continues_a_name(c: char) -> bool {
    let is_combining_mark = ('\u{300}'..='\u{36f}').contains(&c);
    (c.is_alphanumeric() || is_combining_mark || matches!(c, '_' | '′' | '∆'))
        && !"⁰¹²³⁴⁵⁶⁷⁸⁹".contains(c)
}

#[derive(Debug)]
struct Parser {
    characters: Vec<char>,
    at: usize,
    depth: usize,
    postfix: Vec<Item>,
}

impl Parser {
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.characters.get(self.at).copied()
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> String {
        let taken: String = self.characters[self.at..]
            .iter()
            .take_while(|&&c| accept(c))
            .collect();
        self.at += taken.chars().count();
        taken
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.peek();
        let found = symbol
            .chars()
            .enumerate()
            .all(|(i, c)| self.characters.get(self.at + i) == Some(&c));
        self.at += if found { symbol.chars().count() } else { 0 };
        found
    }

    fn expected(&mut self, what: &str) -> Error {
        match self.peek() {
            Some(found) => error!(
                "character {} is `{found}` where {what} is needed",
                self.at + 1
            ),
            None => error!("the equation ends where {what} is needed"),
        }
    }

    fn quoted(&mut self, quote: char) -> Result<String> {
        self.at += 1;
        let text = self.take_while(|c| c != quote);
        if self.take(&quote.to_string()) {
            Ok(text)
        } else {
            Err(self.expected(&format!("a closing {quote}")))
        }
    }

    fn name(&mut self) -> Result<Option<String>> {
        Ok(match self.peek() {
            Some('`') => Some(self.quoted('`')?),
            Some(c) if continues_a_name(c) && !c.is_numeric() => {
                Some(self.take_while(continues_a_name))
            }
            _ => None,
        })
    }

    /// Takes `word` if it is the whole of the next name.
    fn take_word(&mut self, word: &str) -> bool {
        self.peek();
        let before = self.at;
        let found = self.take_while(continues_a_name) == word;
        if !found {
            self.at = before;
        }
        found
    }

    fn expression(&mut self) -> Result<Vec<Item>> {
        self.binary(0)?;
        Ok(std::mem::take(&mut self.postfix))
    }

    /// Fills in `blank`, which has only its text and place.
    fn equation(&mut self, blank: Equation) -> Result<Equation> {
        if !self.characters.contains(&'=') {
            bail!("{FORMS}");
        }
        let left = self.expression()?;
        if !self.take("=") {
            return Err(self.expected("an operator or `=`").advising(FORMS));
        }
        let right = self.expression()?;
        let mut equation = blank.clone();
        if self.take_word("for") {
            let unknown = self.name()?;
            equation.name = unknown.ok_or_else(|| self.expected("the name of the unknown"))?;
            equation.start = Some(self.start(&blank)?);
        } else if let [Item::Name(name)] = &left[..] {
            equation.name.clone_from(name);
        } else {
            equation.start = Some(Start::Anywhere);
        }
        if self.peek().is_some() {
            return Err(self.expected(match equation.start {
                Some(_) if !equation.name.is_empty() => "`near`, `between` or the end",
                _ => "an operator such as `*`",
            }));
        }
        equation.postfix = if equation.is_implicit() {
            [left, right, vec![Item::Operator(Binary::Subtract)]].concat()
        } else {
            right
        };
        Ok(equation)
    }

    fn start(&mut self, blank: &Equation) -> Result<Start<Box<Equation>>> {
        let part = |postfix| {
            Box::new(Equation {
                postfix,
                ..blank.clone()
            })
        };
        if self.take_word("near") {
            return Ok(Start::Near(part(self.expression()?)));
        }
        if !self.take_word("between") {
            return Ok(Start::Anywhere);
        }
        let low = part(self.expression()?);
        if !self.take_word("and") {
            return Err(self.expected("`and`"));
        }
        Ok(Start::Between(low, part(self.expression()?)))
    }

    fn binary(&mut self, level: usize) -> Result<()> {
        let Some(operators) = LEVELS.get(level) else {
            return self.signed();
        };
        self.binary(level + 1)?;
        let mut count = 0;
        while let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.take(symbol)) {
            count += 1;
            if level == 0 && count > 1 {
                bail!("comparisons cannot be chained; write `(a < b)*(b < c)`");
            }
            self.binary(level + 1)?;
            self.postfix.push(Item::Operator(operator));
        }
        Ok(())
    }

    /// A power binds tighter than a sign before it, and its exponent may have a sign.
    fn signed(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            bail!(
                "the equation is nested deeper than the limit of {DEEPEST} levels; split it by \
                 naming intermediate results"
            );
        }
        if self.take("-") || self.take("−") {
            self.signed()?;
            self.postfix.push(Item::Negate);
        } else if self.take("+") {
            self.signed()?;
        } else {
            self.operand()?;
            let superscript = SUPERSCRIPTS.iter().find(|(symbol, _)| self.take(symbol));
            if let Some(&(_, exponent)) = superscript {
                self.postfix
                    .extend([Item::Number(exponent), Item::Operator(Binary::Power)]);
            } else if self.take("^") || self.take("**") {
                self.signed()?;
                self.postfix.push(Item::Operator(Binary::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        if self.take("(") {
            self.binary(0)?;
            return if self.take(")") {
                Ok(())
            } else {
                Err(self.expected("an operator or `)`"))
            };
        }
        let item = match (self.name()?, self.peek()) {
            (Some(name), Some('(')) => Item::Call(name, self.arguments()?),
            (Some(name), _) => Item::Name(name),
            (None, Some(quote @ ('"' | '\''))) => Item::Class(self.quoted(quote)?),
            (None, Some('0'..='9' | '.')) => Item::Number(self.number()?),
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        let is_number = matches!(item, Item::Number(_));
        self.postfix.push(item);
        if is_number && self.peek() == Some('[') {
            let unit = self.quoted(']')?;
            self.postfix.push(Item::Unit(unit.trim().into()));
        }
        Ok(())
    }

    fn arguments(&mut self) -> Result<usize> {
        self.at += 1;
        let mut count = 0;
        loop {
            self.binary(0)?;
            count += 1;
            if self.take(")") {
                return Ok(count);
            }
            if !self.take(",") {
                return Err(self.expected("an operator, `,` or `)`"));
            }
        }
    }

    fn number(&mut self) -> Result<f64> {
        let mut text = self.take_while(|c| c.is_ascii_digit() || c == '.');
        // The characters that start an exponent: `e`, and perhaps a sign.
        let marker = match self.characters[self.at..] {
            ['e' | 'E', '0'..='9', ..] => 1,
            ['e' | 'E', '+' | '-' | '−', '0'..='9', ..] => 2,
            _ => 0,
        };
        if marker > 0 {
            text.extend(&self.characters[self.at..self.at + marker]);
            self.at += marker;
            text += &self.take_while(|c| c.is_ascii_digit());
        }
        text.replace('−', "-")
            .parse()
            .ok()
            .filter(|n: &f64| n.is_finite())
            .ok_or_else(|| error!("`{}` is not a finite number", excerpt(&text)))
    }
}
