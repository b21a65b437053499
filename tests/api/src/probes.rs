//! The pieces of code that use one exported item in each way that a user can.

use rustdoc_types::{
    Attribute, Enum, Function, Generics, Id, Impl, Item, ItemEnum, Struct, StructKind, Trait, Type,
    VariantKind,
};

use crate::exports::{Export, Exports};
use crate::syntax::{Printer, join, named_parameters};

/// Traits that stable Rust cannot name, or that say nothing of how a value may be used.
const UNPROMISED: [&str; 6] =
    ["Freeze", "StructuralPartialEq", "UnsafeUnpin", "UnwindSafe", "RefUnwindSafe", "TrivialClone"];

pub fn of(exports: &Exports<'_>, export: &Export<'_>) -> Vec<String> {
    let (printer, path) = (Printer { exports, home: export.home, self_type: "Self" }, &export.path);
    let (first, impls) = match &export.item.inner {
        ItemEnum::Struct(it) => (Some(fields_of_struct(printer, export, it)), &it.impls[..]),
        ItemEnum::Enum(it) => (Some(variants(printer, export, it)), &it.impls[..]),
        ItemEnum::Trait(it) => return uses_of_trait(printer, path, it),
        ItemEnum::Function(it) => return vec![call(printer, path, &[], it)],
        ItemEnum::Constant { type_, .. } => return vec![constant(printer, path, type_)],
        ItemEnum::TypeAlias(it) => {
            let (parameters, alias) = (printer.parameters(&[&it.generics]), applied(path, &it.generics));
            return vec![format!("fn f<{parameters}>(v: {alias}) -> {} {{ v }}", printer.kind(&it.type_))];
        }
        _ => (None, &[][..]),
    };
    let impls = impls.iter().filter_map(|id| match &export.home.index[id].inner {
        ItemEnum::Impl(block) if block.blanket_impl.is_none() && !block.is_negative => Some(block),
        _ => None,
    });
    first.into_iter().chain(impls.flat_map(|block| uses_of_impl(printer, block))).collect()
}

fn applied(path: &str, generics: &Generics) -> String {
    format!("{path}<{}>", join(generics.params.iter().map(|it| it.name.clone()), ", "))
}

fn constant(printer: Printer<'_>, path: &str, kind: &Type) -> String {
    format!("const _: {} = {path};", printer.kind(kind))
}

fn is_open(item: &Item) -> bool {
    item.attrs.contains(&Attribute::NonExhaustive)
}

/// A pattern that binds each public field, and statements that require its type. The pattern of a closed
/// set of fields has no `..`, so it notices a new one, as a user's constructor would.
fn destructure(printer: Printer<'_>, path: &str, fields: &[Option<Id>], has_more: bool) -> (String, String) {
    let (mut bindings, mut statements) = (String::new(), String::new());
    for field in fields.iter().flatten().map(|id| &printer.home.index[id]) {
        if let (Some(name), ItemEnum::StructField(kind)) = (&field.name, &field.inner) {
            bindings += &format!("{name}: ref mut f_{name}, ");
            statements += &format!("let _: *mut {} = f_{name}; ", printer.kind(kind));
        }
    }
    let rest = if has_more || fields.contains(&None) { ".." } else { "" };
    (format!("{path} {{ {bindings}{rest} }}"), statements)
}

fn listed(fields: &[Id]) -> Vec<Option<Id>> {
    fields.iter().copied().map(Some).collect()
}

/// A function of a value of the type.
fn inspect(printer: Printer<'_>, path: &str, generics: &Generics, arms: &str) -> String {
    let (parameters, clause) = (printer.parameters(&[generics]), printer.where_clause(&[generics]));
    format!("fn f<{parameters}>(v: &mut {}){clause} {{ match *v {{ {arms} }} }}", applied(path, generics))
}

fn fields_of_struct(printer: Printer<'_>, export: &Export<'_>, it: &Struct) -> String {
    let printer = Printer { self_type: &applied(&export.path, &it.generics), ..printer };
    let (fields, has_private) = match &it.kind {
        StructKind::Unit => (Vec::new(), false),
        StructKind::Tuple(fields) => (fields.clone(), false),
        StructKind::Plain { fields, has_stripped_fields } => (listed(fields), *has_stripped_fields),
    };
    let (pattern, statements) =
        destructure(printer, &export.path, &fields, has_private || is_open(export.item));
    inspect(printer, &export.path, &it.generics, &format!("{pattern} => {{ {statements} }}"))
}

fn variants(printer: Printer<'_>, export: &Export<'_>, it: &Enum) -> String {
    let printer = Printer { self_type: &applied(&export.path, &it.generics), ..printer };
    let mut arms = String::new();
    for item in it.variants.iter().map(|id| &printer.home.index[id]) {
        let (Some(name), ItemEnum::Variant(variant)) = (&item.name, &item.inner) else { continue };
        let (fields, has_hidden) = match &variant.kind {
            VariantKind::Plain => (Vec::new(), false),
            VariantKind::Tuple(fields) => (fields.clone(), false),
            VariantKind::Struct { fields, has_stripped_fields } => (listed(fields), *has_stripped_fields),
        };
        let path = format!("{}::{name}", export.path);
        let (pattern, statements) = destructure(printer, &path, &fields, has_hidden || is_open(item));
        arms += &format!("\n    {pattern} => {{ {statements} }}");
    }
    if it.has_stripped_variants || is_open(export.item) {
        arms += "\n    _ => {}";
    }
    inspect(printer, &export.path, &it.generics, &arms)
}

/// The bound `Trait<Name = Type>`, for each type that the implementation names.
fn with_associated_types(printer: Printer<'_>, bound: String, block: &Impl) -> String {
    let constraint = |item: &Item| match (&item.name, &item.inner) {
        (Some(name), ItemEnum::AssocType { type_: Some(kind), .. }) => {
            Some(format!("{name} = {},", printer.kind(kind)))
        }
        _ => None,
    };
    let constraints: String =
        block.items.iter().filter_map(|id| constraint(printer.home.index.get(id)?)).collect();
    match bound.strip_suffix('>') {
        _ if constraints.is_empty() => bound,
        Some(open) => format!("{open}, {constraints}>"),
        None => format!("{bound}<{constraints}>"),
    }
}

fn uses_of_impl(printer: Printer<'_>, block: &Impl) -> Vec<String> {
    let owner = printer.kind(&block.for_);
    let (printer, generics) = (Printer { self_type: &owner, ..printer }, [&block.generics]);
    if let Some(implemented) = &block.trait_ {
        if UNPROMISED.contains(&implemented.path.as_str()) {
            return Vec::new();
        }
        let (parameters, clause) = (printer.parameters(&generics), printer.where_clause(&generics));
        let names: String = named_parameters(&generics).map(|it| format!("{},", it.name)).collect();
        let bound =
            with_associated_types(printer, printer.path(implemented), block).replace("& ", "&'static ");
        let needs = format!("fn g<{parameters} It: ?Sized + {bound}>(){clause} {{}}");
        return vec![format!("{needs} fn f<{parameters}>(){clause} {{ g::<{names} {owner}>() }}")];
    }
    let probe = |item: &Item| {
        let path = format!("<{owner}>::{}", item.name.as_ref()?);
        match &item.inner {
            ItemEnum::Function(function) => Some(call(printer, &path, &generics, function)),
            ItemEnum::AssocConst { type_, .. } => Some(constant(printer, &path, type_)),
            _ => None,
        }
    };
    block.items.iter().map(|id| &printer.home.index[id]).filter_map(probe).collect()
}

/// A function with the same signature, which passes its arguments on.
fn call(printer: Printer<'_>, path: &str, outer: &[&Generics], function: &Function) -> String {
    let generics = [outer, &[&function.generics]].concat();
    let (mut parameters, mut output) =
        (printer.parameters(&generics), printer.output(function.sig.output.as_ref()));
    let mut inputs: Vec<String> = function.sig.inputs.iter().map(|(_, kind)| printer.kind(kind)).collect();
    // A method's result borrows from `self`. In a free function that needs a name.
    if let Some((name, Type::BorrowedRef { lifetime: None, .. })) = function.sig.inputs.first()
        && name == "self"
    {
        parameters = format!("'this, {parameters}");
        inputs[0] = inputs[0].replacen('&', "&'this", 1);
        output = output.replace("& ", "&'this ").replace("'_", "'this");
    }
    let declared = join(inputs.iter().enumerate().map(|(place, kind)| format!("a{place}: {kind}")), ", ");
    let passed = join((0..inputs.len()).map(|place| format!("a{place}")), ", ");
    let names = join(named_parameters(&[&function.generics]).map(|it| it.name.clone()), ", ");
    let (qualifier, suffix) = match function.header {
        ref header if header.is_async => ("async ", ".await"),
        ref header if header.is_const => ("const ", ""),
        _ => ("", ""),
    };
    let clause = printer.where_clause(&generics);
    format!(
        "{qualifier}fn f<{parameters}>({declared}){output}{clause} {{ {path}::<{names}>({passed}){suffix} }}"
    )
}

/// One member of an implementation for a wrapper of `X`. A minimal one has only the required members.
fn member(printer: Printer<'_>, item: &Item, is_minimal: bool) -> Option<String> {
    let name = item.name.as_ref()?;
    match &item.inner {
        ItemEnum::Function(function) if !(is_minimal && function.has_body) => {
            let input = |(name, kind): &(String, Type)| {
                format!("{}: {}", if name == "self" { name } else { "_" }, printer.kind(kind))
            };
            let (generics, inputs) =
                ([&function.generics], join(function.sig.inputs.iter().map(input), ", "));
            let (parameters, clause) = (printer.parameters(&generics), printer.where_clause(&generics));
            let output = printer.output(function.sig.output.as_ref());
            let body = if output.contains("impl std::future") { "async { loop {} }" } else { "loop {}" };
            Some(format!("\n    fn {name}<{parameters}>({inputs}){output}{clause} {{ {body} }}"))
        }
        ItemEnum::AssocType { .. } => Some(format!("\n    type {name} = X::{name};")),
        _ => None,
    }
}

/// Its use as an object, and two implementations: one of only what is required, and one of everything.
fn uses_of_trait(printer: Printer<'_>, path: &str, it: &Trait) -> Vec<String> {
    let (parameters, supertraits) = (printer.parameters(&[&it.generics]), printer.bounds(&it.bounds));
    let name = applied(path, &it.generics);
    let implementation = |is_minimal: bool| {
        let members = it.items.iter().filter_map(|id| member(printer, &printer.home.index[id], is_minimal));
        let head = format!("impl<{parameters} X: {name}> {name} for P<X> where Self: {supertraits}");
        format!("struct P<X>(X); {head} {{ {} }}", members.collect::<String>())
    };
    let is_for_all = |id: &Id| {
        matches!(&printer.home.index[id].inner, ItemEnum::Impl(Impl { for_: Type::Generic(_), .. }))
    };
    let mut probes =
        Vec::from_iter(it.is_dyn_compatible.then(|| format!("fn f<{parameters}>(_: &dyn {name}) {{}}")));
    if !it.implementations.iter().any(is_for_all) {
        probes.extend([true, false].map(implementation));
    }
    // Those for Troupe's own types are probed with the types.
    for id in &it.implementations {
        if let ItemEnum::Impl(block @ Impl { for_: Type::ResolvedPath(owner), .. }) =
            &printer.home.index[id].inner
            && printer.exports.path_of(printer.home, owner.id).is_none()
        {
            probes.extend(uses_of_impl(printer, block));
        }
    }
    probes
}
