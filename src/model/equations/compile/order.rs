//! The order in which equations are evaluated, and which of them are solved together.

use super::{Equation, Scope};
use crate::error::error;
use crate::{Error, ErrorKind, Result};
use std::collections::HashMap;

#[derive(Debug)]
pub struct Order<'a> {
    /// The equations that the outputs need, each after those it uses, unknowns apart.
    pub needed: Vec<&'a Equation>,
    pub unused: Vec<&'a Equation>,
    /// Each holds implicit equations that need each other, and the definitions between them.
    pub systems: Vec<Vec<&'a Equation>>,
}

impl<'a> Order<'a> {
    pub fn of(equations: &'a [Equation], scope: &Scope, outputs: &[String]) -> Result<Self> {
        let index = definitions(equations, scope)?;
        let indices = |names: Vec<&str>| -> Vec<usize> {
            let known = names.into_iter().filter_map(|name| index.get(name));
            known.copied().collect()
        };
        let mut uses: Vec<_> = equations.iter().map(|e| indices(e.uses())).collect();
        let is_needed = reached(&uses, indices(outputs.iter().map(String::as_str).collect()));
        let systems = systems(equations, &uses);
        for members in &systems {
            untie(members, equations, &mut uses);
        }
        let order = sorted(equations, &uses)?;
        let those = |wanted: &dyn Fn(usize) -> bool| -> Vec<&Equation> {
            let kept = order.iter().filter(|&&i| wanted(i));
            kept.map(|&i| &equations[i]).collect()
        };
        Ok(Self {
            needed: those(&|i| is_needed[i]),
            unused: those(&|i| !is_needed[i]),
            systems: systems
                .iter()
                .map(|members| those(&|i| members.contains(&i)))
                .collect(),
        })
    }
}

/// The index of the equation that defines each name.
fn definitions<'a>(equations: &'a [Equation], scope: &Scope) -> Result<HashMap<&'a str, usize>> {
    let mut index = HashMap::new();
    for (i, equation) in equations.iter().enumerate() {
        let is_input = scope.inputs.iter().any(|input| input.name == equation.name);
        if index.insert(equation.name.as_str(), i).is_some() || is_input {
            let other = if is_input {
                "as an input"
            } else {
                "by an earlier equation"
            };
            return Err(error!(
                "`{}` is already defined {other}; rename one of them, or end the equation with \
                 `for NAME` to solve it for another quantity",
                equation.name
            )
            .at(&equation.place)
            .of_kind(ErrorKind::Model));
        }
    }
    Ok(index)
}

/// For each equation, whether it is one of `starts` or they need it.
fn reached(uses: &[Vec<usize>], mut starts: Vec<usize>) -> Vec<bool> {
    let mut reached = vec![false; uses.len()];
    while let Some(next) = starts.pop() {
        if !std::mem::replace(&mut reached[next], true) {
            starts.extend(&uses[next]);
        }
    }
    reached
}

/// Each implicit equation with those that both need it and are needed by it.
fn systems(equations: &[Equation], uses: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut users = vec![Vec::new(); uses.len()];
    for (user, used) in uses.iter().enumerate() {
        used.iter().for_each(|&i| users[i].push(user));
    }
    let mut systems: Vec<Vec<usize>> = Vec::new();
    for (i, equation) in equations.iter().enumerate() {
        if equation.is_implicit() && !systems.iter().any(|system| system.contains(&i)) {
            let below = reached(uses, vec![i]);
            let above = reached(&users, vec![i]);
            systems.push((0..uses.len()).filter(|&j| below[j] && above[j]).collect());
        }
    }
    systems
}

/// Cuts a system's loops at its unknowns, and puts it as a whole after all that it uses and
/// before all that uses it.
fn untie(members: &[usize], equations: &[Equation], uses: &mut [Vec<usize>]) {
    let mut outside: Vec<_> = members.iter().flat_map(|&i| uses[i].clone()).collect();
    outside.retain(|i| !members.contains(i));
    outside.sort_unstable();
    outside.dedup();
    for (user, used) in uses.iter_mut().enumerate() {
        if members.contains(&user) {
            used.retain(|&i| members.contains(&i) && !equations[i].is_implicit());
            used.extend(&outside);
        } else if used.iter().any(|i| members.contains(i)) {
            used.extend(members);
        }
    }
}

/// The equations, each after those it uses.
fn sorted(equations: &[Equation], uses: &[Vec<usize>]) -> Result<Vec<usize>> {
    let mut order = Vec::new();
    let mut placed = vec![false; equations.len()];
    for start in 0..equations.len() {
        let mut path = vec![start];
        while let Some(&current) = path.last().filter(|&&current| !placed[current]) {
            let Some(&next) = uses[current].iter().find(|&&used| !placed[used]) else {
                placed[current] = true;
                order.push(current);
                path.pop();
                continue;
            };
            if let Some(from) = path.iter().position(|&visited| visited == next) {
                return Err(circular(equations, &path[from..]));
            }
            path.push(next);
        }
    }
    Ok(order)
}

fn circular(equations: &[Equation], cycle: &[usize]) -> Error {
    let first = &equations[cycle[0]];
    let round = cycle.iter().chain(&cycle[..1]);
    let names: Vec<_> = round.map(|&i| format!("`{}`", equations[i].name)).collect();
    error!(
        "the definitions are circular: {}; to solve them, end this equation with `for {}`",
        names.join(" needs "),
        first.name
    )
    .at(&first.place)
    .of_kind(ErrorKind::Model)
}
