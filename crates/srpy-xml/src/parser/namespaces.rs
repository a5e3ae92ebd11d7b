//! The namespaces that are in scope.

use foldhash::HashMap;

use crate::Error;

const XML: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

struct Binding {
    /// Empty for the default namespace.
    prefix: String,
    uri: String,
    /// The binding of the same prefix that this one hides.
    hidden: Option<usize>,
}

pub(super) struct Namespaces {
    separator: String,
    bindings: Vec<Binding>,
    by_prefix: HashMap<String, usize>,
    default: Option<usize>,
}

impl Namespaces {
    pub fn new(separator: &str) -> Namespaces {
        Namespaces { separator: separator.into(), bindings: Vec::new(), by_prefix: HashMap::default(), default: None }
    }

    pub fn separator(&self) -> &str {
        &self.separator
    }

    pub fn len(&self) -> usize {
        self.bindings.len()
    }

    pub fn binding(&self, index: usize) -> (Option<&str>, Option<&str>) {
        let Binding { prefix, uri, .. } = &self.bindings[index];
        [prefix, uri].map(|text| Some(&**text).filter(|text| !text.is_empty())).into()
    }

    /// The prefixes that are bound, each with its URI.
    pub fn in_scope(&self) -> impl Iterator<Item = (&str, &str)> {
        let mut indexes: Vec<usize> = self.by_prefix.values().copied().chain(self.default).collect();
        indexes.sort_unstable();
        let bound = indexes.into_iter().map(|index| (&*self.bindings[index].prefix, &*self.bindings[index].uri));
        [("xml", XML)].into_iter().chain(bound.filter(|&(prefix, uri)| prefix != "xml" && !uri.is_empty()))
    }

    pub fn bind(&mut self, prefix: &str, uri: &str) -> Result<(), Error> {
        // With the separator in a URI, a caller would split names at the wrong place. Some separators are too common
        // in URIs to refuse.
        let is_common = |c: char| c.is_ascii_alphanumeric() || "-._~%!$&'()*+,;=:/?#[]@".contains(c);
        match (prefix, uri) {
            (_, "") if !prefix.is_empty() => return Err(Error::UndeclaringPrefix),
            ("xmlns", _) => return Err(Error::ReservedPrefixXmlns),
            _ if self.separator.chars().any(|c| !is_common(c) && uri.contains(c)) => return Err(Error::Syntax),
            ("xml", XML) => {}
            ("xml", _) => return Err(Error::ReservedPrefixXml),
            (_, XML | XMLNS) => return Err(Error::ReservedNamespaceUri),
            _ => {}
        }
        let index = self.bindings.len();
        let hidden =
            if prefix.is_empty() { self.default.replace(index) } else { self.by_prefix.insert(prefix.into(), index) };
        self.bindings.push(Binding { prefix: prefix.into(), uri: uri.into(), hidden });
        Ok(())
    }

    /// Ends the last binding, and returns its prefix.
    pub fn unbind(&mut self) -> String {
        let Some(Binding { prefix, hidden, .. }) = self.bindings.pop() else { return String::new() };
        match hidden {
            _ if prefix.is_empty() => self.default = hidden,
            Some(hidden) => drop(self.by_prefix.insert(prefix.clone(), hidden)),
            None => drop(self.by_prefix.remove(&prefix)),
        }
        prefix
    }

    /// Appends the expanded form of a name. Returns where that ends without the prefix.
    #[inline]
    pub fn expand(&self, name: &str, is_element: bool, keeps_prefix: bool, out: &mut String) -> Result<usize, Error> {
        let (prefix, local) =
            name.bytes().position(|byte| byte == b':').map_or(("", name), |at| (&name[..at], &name[at + 1..]));
        let uri = match prefix {
            "" => self.default.filter(|_| is_element).map_or("", |index| &self.bindings[index].uri),
            "xml" => XML,
            _ => &self.bindings[*self.by_prefix.get(prefix).ok_or(Error::UnboundPrefix)?].uri,
        };
        if !uri.is_empty() {
            out.extend([uri, &self.separator]);
        }
        out.push_str(local);
        let end = out.len();
        if keeps_prefix && !prefix.is_empty() {
            out.extend([&self.separator, prefix]);
        }
        Ok(end)
    }
}
