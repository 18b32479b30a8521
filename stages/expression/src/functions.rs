//! The functions that an expression may call.

use std::ops::Range;

use arrow::array::ArrayRef;
use arrow::compute::is_not_null;
use arrow::compute::kernels::zip::zip;
use arrow::error::ArrowError;
use sqlparser::ast::{Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments};

use crate::value::{Evaluated, Kind, finite};
use crate::{Fault, Result};

#[derive(Clone, Copy)]
pub enum Builtin {
    OfOne(fn(f64) -> f64),
    /// It is unknown if any argument is.
    OfSeveral(fn(f64, f64) -> f64),
    Coalesce,
}

const BUILTINS: [(&str, Builtin); 6] = [
    ("abs", Builtin::OfOne(f64::abs)),
    ("ln", Builtin::OfOne(f64::ln)),
    ("sqrt", Builtin::OfOne(f64::sqrt)),
    ("least", Builtin::OfSeveral(f64::min)),
    ("greatest", Builtin::OfSeveral(f64::max)),
    ("coalesce", Builtin::Coalesce),
];

/// `None` unless the call is a plain list of expressions.
pub fn arguments(function: &Function) -> Option<Vec<&Expr>> {
    let (FunctionArguments::List(list), FunctionArguments::None) = (&function.args, &function.parameters)
    else {
        return None;
    };
    let mut arguments = Vec::new();
    for argument in &list.args {
        let FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) = argument else { return None };
        arguments.push(expr);
    }
    list.clauses.is_empty().then_some(arguments)
}

impl Builtin {
    pub fn find(name: &str, arguments: usize, span: Range<usize>) -> Result<Self> {
        let Some(&(_, builtin)) = BUILTINS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
            let remedy = format!("the functions are {}", BUILTINS.map(|(known, _)| known).join(", "));
            return Err(Fault::new(span, format!("there is no function `{name}`"), remedy));
        };
        let wanted = match builtin {
            Self::OfOne(_) if arguments != 1 => "one value",
            Self::OfSeveral(_) | Self::Coalesce if arguments == 0 => "one value or more",
            _ => return Ok(builtin),
        };
        Err(Fault::new(
            span,
            format!("`{name}` takes {wanted}, not {arguments}"),
            "check its commas and brackets",
        ))
    }

    /// `None` if any kind will do.
    pub fn argument_kind(self) -> Option<Kind> {
        match self {
            Self::OfOne(_) | Self::OfSeveral(_) => Some(Kind::Number),
            Self::Coalesce => None,
        }
    }

    pub fn apply(self, arguments: &[Evaluated]) -> std::result::Result<ArrayRef, ArrowError> {
        let first = &arguments[0];
        let others = &arguments[1..];
        match self {
            Self::OfOne(apply) => Ok(finite(first.numbers().iter().map(|value| value.map(apply)))),
            Self::OfSeveral(pick) => {
                let in_row = |row: usize| {
                    others
                        .iter()
                        .try_fold(first.number(row)?, |best, other| Some(pick(best, other.number(row)?)))
                };
                Ok(finite((0..first.values.len()).map(in_row)))
            }
            Self::Coalesce => others.iter().try_fold(first.values.clone(), |known, other| {
                zip(&is_not_null(&known)?, &known, &other.values)
            }),
        }
    }
}
