//! Prints rustdoc's types as source that a crate outside the workspace can compile.

use rustdoc_types::{
    AssocItemConstraintKind, Crate, GenericArg, GenericArgs, GenericBound, GenericParamDef,
    GenericParamDefKind, Generics, Path, PreciseCapturingArg, Term, TraitBoundModifier, Type, WherePredicate,
};

use crate::exports::Exports;

/// Other projects define some items in private modules. The items under these paths are named directly in them.
const FLAT_MODULES: [&str; 5] =
    ["actix", "bytes", "prost", "tokio::io", "tendermint_proto::google::protobuf"];

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub exports: &'a Exports<'a>,
    pub home: &'a Crate,
    /// What stands for `Self`.
    pub self_type: &'a str,
}

pub fn join(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    parts.into_iter().collect::<Vec<_>>().join(separator)
}

/// The type and constant parameters that a caller can name.
pub fn named_parameters<'a>(all: &[&'a Generics]) -> impl Iterator<Item = &'a GenericParamDef> {
    let is_named = |parameter: &&GenericParamDef| {
        !matches!(
            parameter.kind,
            GenericParamDefKind::Lifetime { .. } | GenericParamDefKind::Type { is_synthetic: true, .. }
        )
    };
    all.iter().flat_map(|generics| &generics.params).filter(is_named)
}

impl Printer<'_> {
    pub fn path(self, path: &Path) -> String {
        self.name(path) + &path.args.as_deref().map(|args| self.arguments(args)).unwrap_or_default()
    }

    fn name(self, path: &Path) -> String {
        if let Some(exported) = self.exports.path_of(self.home, path.id) {
            return exported.to_owned();
        }
        let Some(defined) = self.home.paths.get(&path.id).map(|summary| &summary.path) else {
            return path.path.clone();
        };
        if let Some(exported) = self.exports.foreign.get(defined) {
            return exported.clone();
        }
        let (whole, name) = (defined.join("::"), &defined[defined.len() - 1]);
        match FLAT_MODULES.iter().find(|module| whole.starts_with(&format!("{module}::"))) {
            Some(module) => format!("{module}::{name}"),
            None if ["core", "alloc", "std"].contains(&defined[0].as_str()) => {
                format!("std::{}::{name}", defined[1])
            }
            None => whole.replace("::tendermint::", "::"),
        }
    }

    fn arguments(self, arguments: &GenericArgs) -> String {
        match arguments {
            GenericArgs::AngleBracketed { args, constraints } => {
                let plain = args.iter().map(|argument| match argument {
                    GenericArg::Lifetime(name) => name.clone(),
                    GenericArg::Type(kind) => self.kind(kind),
                    GenericArg::Const(constant) => constant.expr.clone(),
                    GenericArg::Infer => "_".into(),
                });
                let constrained = constraints.iter().map(|it| match &it.binding {
                    AssocItemConstraintKind::Equality(Term::Type(kind)) => {
                        format!("{} = {}", it.name, self.kind(kind))
                    }
                    AssocItemConstraintKind::Equality(Term::Constant(value)) => {
                        format!("{} = {}", it.name, value.expr)
                    }
                    AssocItemConstraintKind::Constraint(bounds) => {
                        format!("{}: {}", it.name, self.bounds(bounds))
                    }
                });
                format!("<{}>", join(plain.chain(constrained), ", ")).replace("<>", "")
            }
            GenericArgs::Parenthesized { inputs, output } => {
                format!("({}){}", self.list(inputs), self.output(output.as_ref()))
            }
            GenericArgs::ReturnTypeNotation => "(..)".into(),
        }
    }

    fn list<'a>(self, kinds: impl IntoIterator<Item = &'a Type>) -> String {
        kinds.into_iter().map(|kind| self.kind(kind) + ",").collect()
    }

    pub fn output(self, kind: Option<&Type>) -> String {
        kind.map(|kind| format!(" -> {}", self.enclosed(kind))).unwrap_or_default()
    }

    /// A sum of bounds is ambiguous after `&` or `->`.
    fn enclosed(self, kind: &Type) -> String {
        match kind {
            Type::DynTrait(_) | Type::ImplTrait(_) => format!("({})", self.kind(kind)),
            _ => self.kind(kind),
        }
    }

    pub fn kind(self, kind: &Type) -> String {
        match kind {
            Type::ResolvedPath(path) => self.path(path),
            Type::Generic(name) if name == "Self" => self.self_type.to_owned(),
            Type::Primitive(name) if name == "never" => "!".into(),
            Type::Generic(name) | Type::Primitive(name) => name.clone(),
            Type::DynTrait(object) => {
                let traits = object.traits.iter().map(|bound| self.path(&bound.trait_));
                format!("dyn {}", join(traits.chain(object.lifetime.clone()), " + "))
            }
            Type::FunctionPointer(pointer) => {
                let inputs = self.list(pointer.sig.inputs.iter().map(|(_, kind)| kind));
                format!("fn({inputs}){}", self.output(pointer.sig.output.as_ref()))
            }
            Type::Tuple(kinds) => format!("({})", self.list(kinds)),
            Type::Slice(element) => format!("[{}]", self.kind(element)),
            Type::Array { type_, len } => format!("[{}; {len}]", self.kind(type_)),
            Type::ImplTrait(bounds) => format!("impl {}", self.bounds(bounds)),
            Type::BorrowedRef { lifetime, is_mutable, type_ } => {
                let (lifetime, access) =
                    (lifetime.as_deref().unwrap_or(""), ["", "mut "][*is_mutable as usize]);
                format!("&{lifetime} {access}{}", self.enclosed(type_))
            }
            Type::QualifiedPath { name, self_type, trait_: Some(owner), .. } => {
                format!("<{} as {}>::{name}", self.kind(self_type), self.path(owner))
            }
            other => format!("compile_error!({:?})", format!("tests/api cannot print {other:?}")),
        }
    }

    pub fn bounds(self, bounds: &[GenericBound]) -> String {
        let print = |bound: &GenericBound| match bound {
            GenericBound::TraitBound { trait_, modifier: TraitBoundModifier::Maybe, .. } => {
                format!("?{}", self.path(trait_))
            }
            GenericBound::TraitBound { trait_, generic_params, .. } if generic_params.is_empty() => {
                self.path(trait_)
            }
            GenericBound::TraitBound { trait_, generic_params, .. } => {
                let lifetimes = join(generic_params.iter().map(|it| it.name.clone()), ", ");
                format!("for<{lifetimes}> {}", self.path(trait_))
            }
            GenericBound::Outlives(lifetime) => lifetime.clone(),
            GenericBound::Use(captured) => {
                let name = |(PreciseCapturingArg::Lifetime(name) | PreciseCapturingArg::Param(name)): &_| {
                    String::clone(name)
                };
                format!("use<{}>", join(captured.iter().map(name), ", "))
            }
        };
        join(bounds.iter().map(print), " + ")
    }

    /// What goes between the angle brackets of a declaration, each parameter with a comma after it.
    pub fn parameters(self, all: &[&Generics]) -> String {
        let lifetimes = all.iter().flat_map(|generics| &generics.params).filter_map(|it| match &it.kind {
            GenericParamDefKind::Lifetime { outlives } => {
                Some(format!("{}: {},", it.name, outlives.join("+")))
            }
            _ => None,
        });
        let named = named_parameters(all).map(|it| match &it.kind {
            GenericParamDefKind::Const { type_, .. } => format!("const {}: {},", it.name, self.kind(type_)),
            GenericParamDefKind::Type { bounds, .. } => format!("{}: {},", it.name, self.bounds(bounds)),
            GenericParamDefKind::Lifetime { .. } => String::new(),
        });
        lifetimes.chain(named).collect()
    }

    pub fn where_clause(self, all: &[&Generics]) -> String {
        let print = |predicate: &WherePredicate| match predicate {
            WherePredicate::BoundPredicate { type_, bounds, .. } => {
                Some(format!("{}: {}", self.kind(type_), self.bounds(bounds)))
            }
            _ => None,
        };
        let predicates = join(all.iter().flat_map(|it| &it.where_predicates).filter_map(print), ", ");
        if predicates.is_empty() { predicates } else { format!(" where {predicates}") }
    }
}
