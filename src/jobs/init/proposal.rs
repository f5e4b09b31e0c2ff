//! Which columns of a table a new study takes, and for what.

use super::columns::{self, Column, Content};
use super::roles::{self, ColumnRole, Objection, Role};
use crate::Result;
use crate::error::{bail, counted, error, listed};
use crate::files::table::{REFERENCE_MARKS, Reader, chosen_by, is_pattern};
use crate::quantity::unit::Unit;

/// What the user has said of the columns.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wishes<'a> {
    pub measurand: Option<&'a str>,
    /// Names and patterns; one that starts with `!` leaves columns out.
    pub inputs: &'a [String],
    pub group: Option<&'a str>,
    pub time: &'a [String],
}

/// The word for a `group` or a `time` that declines what would be chosen.
pub const NONE: &str = "none";

#[derive(Debug)]
pub struct Proposal {
    pub columns: Vec<Column>,
    pub roles: Vec<ColumnRole>,
    objections: Vec<Option<Objection>>,
    /// The value of `time`: columns, or one of its words.
    pub time: Vec<String>,
}

impl Proposal {
    /// Every column that can be an input is one, and the others are left out.
    pub fn of_inputs(columns: Vec<Column>, measurand: Option<usize>) -> Self {
        let reference = measurand.map(|place| &columns[place]);
        let objection = |column| Objection::to(column, reference);
        let objections: Vec<_> = columns.iter().map(objection).collect();
        let role = |(column, objection): (&Column, &Option<Objection>)| ColumnRole {
            name: column.name.clone(),
            role: objection.as_ref().map_or(Role::Input, |_| Role::LeftOut),
            reason: objection
                .as_ref()
                .map(Objection::reason)
                .unwrap_or_default(),
        };
        let mut proposal = Self {
            roles: columns.iter().zip(&objections).map(role).collect(),
            columns,
            objections,
            time: Vec::new(),
        };
        if let Some(measurand) = measurand {
            proposal.assign(measurand, Role::Measurand, "");
        }
        proposal
    }

    /// For the audit of a regressor.
    pub fn read(mut reader: Reader, wishes: &Wishes) -> Result<Self> {
        refuse_without_header(&reader, wishes.measurand)?;
        let columns = columns::read(&mut reader)?;
        let measurand = measurand(&reader, &columns, wishes.measurand)?;
        let mut proposal = Self::of_inputs(columns, Some(measurand));
        let holds_u = |column: &Column| column.uncertainty_of == Some(measurand);
        if let Some(place) = proposal.columns.iter().position(holds_u) {
            proposal.assign(
                place,
                Role::UReference,
                "it is named like their uncertainty",
            );
        }
        let named = proposal
            .choose_inputs(wishes.inputs)
            .map_err(|e| e.at(reader.name()))?;
        proposal.choose_group(&reader, wishes.group)?;
        proposal.choose_time(&reader, wishes.time)?;
        if let Some(&place) = named
            .iter()
            .find(|&&place| proposal.roles[place].role != Role::Input)
        {
            bail!(
                Setting: "`{}` is named as an input, and has another role; give it one",
                proposal.roles[place].name
            );
        }
        if proposal.with_role(Role::Input).next().is_none() {
            let refusal = error!(
                Data: "no column is left as an input ({}); name the inputs",
                proposal.left_out().join("; ")
            );
            return Err(refusal.at(reader.name()));
        }
        Ok(proposal)
    }

    fn assign(&mut self, place: usize, role: Role, reason: &str) {
        self.roles[place].role = role;
        self.roles[place].reason = reason.into();
        self.objections[place] = None;
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Column> {
        let pairs = self.columns.iter().zip(&self.roles);
        pairs.filter_map(move |(column, own)| (own.role == role).then_some(column))
    }

    pub fn names(&self, role: Role) -> Vec<String> {
        self.with_role(role)
            .map(|column| column.name.clone())
            .collect()
    }

    pub fn all_names(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|column| column.name.clone())
            .collect()
    }

    /// A row that has all inputs, with the measurand near its median.
    pub fn typical_row(&self) -> usize {
        let count = self.columns.first().map_or(0, |column| column.values.len());
        let is_complete = |&row: &usize| {
            self.with_role(Role::Input)
                .all(|column| column.is_filled[row])
        };
        let mut rows: Vec<_> = (0..count).filter(is_complete).collect();
        if let Some(measurand) = self.with_role(Role::Measurand).next() {
            rows.retain(|&row| measurand.is_filled[row]);
            rows.sort_by(|&a, &b| measurand.values[a].total_cmp(&measurand.values[b]));
        }
        rows.get(rows.len() / 2).copied().unwrap_or(0)
    }

    /// A phrase for each reason for which columns are left out.
    pub fn left_out(&self) -> Vec<String> {
        ColumnRole::by_reason(&self.roles, Role::LeftOut)
    }

    /// A pattern takes only columns that can be inputs, and a name any column. Gives those that
    /// were named.
    fn choose_inputs(&mut self, wanted: &[String]) -> Result<Vec<usize>> {
        let names = self.all_names();
        let takes_all = wanted.iter().all(|name| name.starts_with('!'));
        let mut is_wanted = vec![takes_all; names.len()];
        let mut named = Vec::new();
        for item in wanted {
            let excluded = item.strip_prefix('!');
            let pattern = excluded.unwrap_or(item);
            let places = chosen_by(pattern, &names);
            let is_name = excluded.is_none() && !is_pattern(pattern);
            if places.is_empty() || is_name && places.len() > 1 {
                bail!(
                    Setting: "`{pattern}` fits {}; the columns are {}",
                    counted(places.len(), "column"),
                    listed(&names)
                );
            }
            for &place in &places {
                is_wanted[place] = excluded.is_none();
            }
            named.extend(places.into_iter().filter(|_| is_name));
        }
        named.retain(|&place| is_wanted[place]);
        for (place, is_wanted) in is_wanted.into_iter().enumerate() {
            match self.roles[place].role {
                Role::Input if !is_wanted => {
                    self.assign(place, Role::LeftOut, "not among the inputs that were named")
                }
                Role::LeftOut if named.contains(&place) => self.assign(place, Role::Input, ""),
                _ => {}
            }
        }
        Ok(named)
    }

    fn objected(&self, objection: &Objection) -> impl Iterator<Item = usize> {
        (0..self.columns.len())
            .filter(move |&place| self.objections[place].as_ref() == Some(objection))
    }

    /// A column that the user names for a role.
    fn take(&mut self, reader: &Reader, name: &str, role: Role) -> Result<String> {
        let place = reader.require(&[name])?[0];
        if !matches!(self.roles[place].role, Role::Input | Role::LeftOut) {
            bail!(Setting: "the column `{name}` has two roles; give it one");
        }
        self.assign(place, role, "");
        Ok(self.columns[place].name.clone())
    }

    /// Rows of one subject or device share their errors, so a split must keep them together.
    fn choose_group(&mut self, reader: &Reader, wanted: Option<&str>) -> Result<()> {
        match wanted {
            Some(NONE) if reader.find(NONE)?.is_none() => return Ok(()),
            Some(name) => return self.take(reader, name, Role::Group).map(drop),
            None => {}
        }
        let candidates = self.objected(&Objection::Identifier);
        let candidates = candidates.filter(|&place| roles::can_group(&self.columns[place]));
        // The coarsest grouping is the hardest test.
        if let Some(place) = candidates.min_by_key(|&place| self.columns[place].distinct()) {
            let count = self.columns[place].distinct();
            let reason = format!("an identifier with {count} values, whose rows stay together");
            self.assign(place, Role::Group, &reason);
        }
        Ok(())
    }

    /// A series is used on what comes later, so a split must run forwards.
    fn choose_time(&mut self, reader: &Reader, wanted: &[String]) -> Result<()> {
        if matches!(wanted, [word] if word == NONE || word == "row") {
            self.time = wanted.to_vec();
            return Ok(());
        }
        for name in wanted {
            let name = self.take(reader, name, Role::Time)?;
            self.time.push(name);
        }
        let can_order = |&place: &usize| roles::can_order(&self.columns[place]);
        let date = self.objected(&Objection::Time).find(can_order);
        let Some(date) = date.filter(|_| wanted.is_empty()) else {
            return Ok(());
        };
        let is_dated = self.columns[date].content() == Content::Dates;
        let clock = self
            .objected(&Objection::TimeOfDay)
            .find(|&place| is_dated && place == date + 1);
        for place in [date].into_iter().chain(clock) {
            self.assign(
                place,
                Role::Time,
                "the latest rows calibrate, and the earlier ones train",
            );
            self.time.push(self.columns[place].name.clone());
        }
        Ok(())
    }

    /// Inputs that may be further reference values, such as `NOx(GT)` beside `CO(GT)`.
    pub fn named_like_the_measurand(&self) -> Vec<&str> {
        let last_word = |name: &str| {
            let mut words = name
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty());
            words.next()?;
            let word = words.next_back()?;
            let is_mark = word.len() > 1 && word.chars().all(|c| c.is_ascii_uppercase());
            let is_reference = REFERENCE_MARKS.contains(&&*word.to_lowercase());
            let is_unit = !Unit::parse(word).has_unknown_symbol();
            (is_reference || is_mark && !is_unit).then(|| word.to_string())
        };
        let own = self
            .with_role(Role::Measurand)
            .find_map(|column| last_word(&column.name));
        let names = self
            .with_role(Role::Input)
            .map(|column| column.name.as_str());
        names
            .filter(|name| own.is_some() && last_word(name) == own)
            .collect()
    }
}

impl ColumnRole {
    /// The columns with this role, as a phrase for each reason.
    pub fn by_reason(all: &[Self], role: Role) -> Vec<String> {
        let with_role = || {
            all.iter()
                .zip(1..)
                .filter(|(column, _)| column.role == role)
        };
        let mut reasons: Vec<&str> = Vec::new();
        for (column, _) in with_role() {
            if !reasons.contains(&column.reason.as_str()) {
                reasons.push(&column.reason);
            }
        }
        let phrase = |reason: &str| {
            let own = with_role().filter(|(column, _)| column.reason == reason);
            let names = listed(own.map(|(column, number)| match column.name.as_str() {
                "" => format!("column {number}"),
                name => name.into(),
            }));
            if reason.is_empty() {
                names
            } else {
                format!("{names}: {reason}")
            }
        };
        reasons.into_iter().map(phrase).collect()
    }
}

/// The column that is named, or else the last that holds a quantity.
fn measurand(reader: &Reader, columns: &[Column], wanted: Option<&str>) -> Result<usize> {
    let is_quantity = |column: &Column| {
        column.content() == Content::Numbers && Objection::to(column, None).is_none()
    };
    let place = match wanted {
        Some(name) => Some(reader.require(&[name])?[0]),
        None => columns.iter().rposition(is_quantity),
    };
    let refusal = match place.map(|place| (place, &columns[place])) {
        None => error!(Data: "no column holds numbers that vary; an audit needs reference values"),
        Some((_, column)) if column.content() != Content::Numbers => error!(
            Data: "`{}` does not hold numbers; name the column of reference values, or for classes \
                   start with `mlgum init classify`",
            column.name
        ),
        Some((place, _)) => return Ok(place),
    };
    Err(refusal.at(reader.name()))
}

/// Numbers may head the bands of a spectrum, but not its measurand too. pandas' 0, 1, 2, … are names.
pub fn refuse_without_header(reader: &Reader, measurand: Option<&str>) -> Result<()> {
    let names = reader.names();
    let is_number = |name: &str| {
        name.replace(',', ".")
            .parse::<f64>()
            .is_ok_and(f64::is_finite)
    };
    let named = names.iter().filter(|name| !name.is_empty());
    let are_places = named
        .zip(0..)
        .all(|(name, place)| *name == place.to_string());
    let own = match measurand {
        Some(name) => reader.find(name).ok().flatten().map(|place| &names[place]),
        None => names.last(),
    };
    let are_numbers = 2 * names.iter().filter(|name| is_number(name)).count() > names.len();
    let has_a_word = names.iter().enumerate().any(|(place, name)| {
        !name.is_empty() && !is_number(name) && !reader.holds_categories(place)
    });
    if own.is_none_or(|name| is_number(name)) && are_numbers && !are_places && !has_a_word {
        let refusal = error!(
            Data: "the first row holds {}, which look like data; add a first row of column names",
            listed(names)
        );
        return Err(refusal.at(reader.name()));
    }
    Ok(())
}
