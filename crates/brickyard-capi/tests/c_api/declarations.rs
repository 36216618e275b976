//! What the library's source exports, spelled in C.

use syn::{FnArg, GenericArgument, Item, PathArguments, ReturnType, Type};

use crate::toolchain::in_crate;

pub fn items() -> Vec<Item> {
    let parse = |path| syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap().items;
    in_crate("src").read_dir().unwrap().flat_map(|entry| parse(entry.unwrap().path())).collect()
}

pub struct Function {
    pub name: String,
    pub result: String,
    pub parameters: Vec<String>,
}

pub fn functions(items: &[Item]) -> Vec<Function> {
    let exported = |item: &Item| {
        let Item::Fn(syn::ItemFn { sig, .. }) = item else { return None };
        let parameter = |input: &FnArg| match input {
            FnArg::Typed(typed) => c_type(&typed.ty),
            FnArg::Receiver(_) => unreachable!("it is not a method"),
        };
        sig.abi.as_ref().map(|_| Function {
            name: sig.ident.to_string(),
            result: c_result(&sig.output),
            parameters: sig.inputs.iter().map(parameter).collect(),
        })
    };
    items.iter().filter_map(exported).collect()
}

pub fn c_name(name: &syn::Ident) -> String {
    let spell = |letter: char| match letter {
        'A'..='Z' => format!("_{}", letter.to_ascii_lowercase()),
        _ => letter.into(),
    };
    format!("brickyard{}", name.to_string().chars().map(spell).collect::<String>())
}

fn c_result(output: &ReturnType) -> String {
    match output {
        ReturnType::Default => "void".into(),
        ReturnType::Type(_, result) => c_type(result),
    }
}

pub fn c_parameters(parameters: &[String]) -> String {
    if parameters.is_empty() { "void".into() } else { parameters.join(", ") }
}

pub fn c_type(rust: &Type) -> String {
    let pointer = |to, is_mut| format!("{} {}*", c_type(to), if is_mut { "" } else { "const " });
    match rust {
        Type::Ptr(raw) => pointer(&raw.elem, raw.mutability.is_some()),
        Type::Reference(borrowed) => pointer(&borrowed.elem, borrowed.mutability.is_some()),
        Type::Array(array) => {
            format!("__typeof__({}[{}])", c_type(&array.elem), number(&array.len))
        }
        Type::BareFn(function) => {
            let inputs: Vec<_> = function.inputs.iter().map(|input| c_type(&input.ty)).collect();
            format!("__typeof__({} (*)({}))", c_result(&function.output), c_parameters(&inputs))
        }
        Type::Path(path) => {
            let last = path.path.segments.last().unwrap();
            match last.ident.to_string().as_str() {
                "Option" => c_type(argument(&last.arguments)),
                "Box" => pointer(argument(&last.arguments), true),
                "CollectorPtr" => "brickyard_collector *".into(),
                "usize" => "size_t".into(),
                name @ ("u8" | "u32" | "u64") => format!("uint{}_t", &name[1..]),
                name if name.starts_with("c_") => name[2..].into(),
                _ => c_name(&last.ident),
            }
        }
        _ => panic!("a kind of type that C does not have"),
    }
}

fn argument(arguments: &PathArguments) -> &Type {
    match arguments {
        PathArguments::AngleBracketed(list) if let GenericArgument::Type(only) = &list.args[0] => {
            only
        }
        _ => panic!("expected one type argument"),
    }
}

pub fn number(expression: &syn::Expr) -> &str {
    match expression {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => number.base10_digits(),
        _ => panic!("expected a number"),
    }
}
