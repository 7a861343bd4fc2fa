//! The `#[parameters]` attribute of the Billet sdk.

use proc_macro::TokenStream;

/// Makes a struct or enum readable from a job.
///
/// It derives `Clone`, `Debug`, serde's two traits and a schema, and refuses unknown fields. Doc
/// comments, `#[serde(default)]` and `#[schemars(...)]` ranges become its validation and its
/// reference page. The crate needs no dependency but `billet-sdk`.
///
/// `#[parameters(["Voce(initial: 200, ...)", ...])]` gives examples. The reference shows them, and
/// conformance checks and matrices run them; without examples they run the plugin's bare name.
#[proc_macro_attribute]
pub fn parameters(examples: TokenStream, item: TokenStream) -> TokenStream {
    let attributes = r#"
        #[derive(Clone, Debug, ::billet_sdk::serde::Serialize, ::billet_sdk::serde::Deserialize)]
        #[derive(::billet_sdk::schemars::JsonSchema)]
        #[serde(crate = "::billet_sdk::serde", deny_unknown_fields)]
        #[schemars(crate = "::billet_sdk::schemars")]
    "#;
    let examples = if examples.is_empty() {
        String::new()
    } else {
        format!("#[schemars(extend(\"examples\" = {examples}))]")
    };
    (attributes.to_owned() + &examples).parse::<TokenStream>().into_iter().chain([item]).collect()
}
