//! Certificates, as objects and as dicts.

use std::ffi::OsStr;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::os::unix::ffi::OsStrExt;

use srpy_runtime::prelude::*;

use super::constants::{ENCODING_DER, ENCODING_PEM};
use super::errors::{OrRaise, plain_error};
use super::{Ssl, dict_of, library, tuple_of};
use crate::ffi::openssl::{Certificate, GeneralName, Name};
use crate::support::path_args::Text;

fn decode(vm: &mut Vm, text: &[u8]) -> PyResult {
    vm.decode(text, "utf-8", "strict").into_value()
}

fn name_tuple(vm: &mut Vm, name: Name) -> PyResult {
    tuple_of(name.into_iter().map(|set| tuple_of(set.into_iter().map(|(kind, value)| (kind, decode(vm, &value))))))
}

fn address_text(address: &[u8]) -> String {
    match (<[u8; 4]>::try_from(address), <[u8; 16]>::try_from(address)) {
        (Ok(address), _) => Ipv4Addr::from(address).to_string(),
        (_, Ok(address)) => Ipv6Addr::from(address).segments().map(|segment| format!("{segment:X}")).join(":"),
        _ => "<invalid>".to_owned(),
    }
}

fn general_name_pair(vm: &mut Vm, name: GeneralName) -> (&'static str, PyResult) {
    let unsupported = || "<unsupported>".into_value();
    match name {
        GeneralName::Other => ("othername", unsupported()),
        GeneralName::X400 => ("X400Name", unsupported()),
        GeneralName::EdiParty => ("EdiPartyName", unsupported()),
        GeneralName::Email(text) => ("email", decode(vm, &text)),
        GeneralName::Dns(text) => ("DNS", decode(vm, &text)),
        GeneralName::Uri(text) => ("URI", decode(vm, &text)),
        GeneralName::Directory(name) => ("DirName", name_tuple(vm, name)),
        GeneralName::Address(address) => ("IP Address", address_text(&address).into_value()),
        GeneralName::Registered(identifier) => ("Registered ID", identifier.into_value()),
    }
}

/// The dict that `getpeercert` documents.
pub fn describe(vm: &mut Vm, certificate: &Certificate) -> PyResult<Owned<Dict>> {
    let (subject, issuer) = (certificate.subject().or_raise(vm)?, certificate.issuer().or_raise(vm)?);
    let ([start, end], [responders, issuers]) = (certificate.validity(), certificate.authority_access());
    let mut entries = vec![
        ("subject", name_tuple(vm, subject)),
        ("issuer", name_tuple(vm, issuer)),
        ("version", certificate.version().into_value()),
        ("serialNumber", certificate.serial_number().or_raise(vm).into_value()),
        ("notBefore", start.or_raise(vm).into_value()),
        ("notAfter", end.or_raise(vm).into_value()),
    ];
    if let Some(names) = certificate.alternative_names().or_raise(vm)? {
        entries.push(("subjectAltName", tuple_of(names.into_iter().map(|name| general_name_pair(vm, name)))));
    }
    let lists =
        [("OCSP", responders), ("caIssuers", issuers), ("crlDistributionPoints", certificate.revocation_lists())];
    for (key, uris) in lists.into_iter().filter(|(_, uris)| !uris.is_empty()) {
        entries.push((key, tuple_of(uris.iter().map(|uri| decode(vm, uri)))));
    }
    dict_of(vm, entries)
}

/// Its bytes in DER if `is_binary`, or else its dict.
pub fn export(vm: &mut Vm, certificate: &Certificate, is_binary: bool) -> PyResult {
    if is_binary { certificate.der().or_raise(vm)?[..].into_value() } else { describe(vm, certificate).into_value() }
}

#[derive(Object)]
pub struct CertificateObject(Leaf<Certificate>);

pub fn chain_list(vm: &Vm, chain: Option<Vec<Certificate>>) -> PyResult {
    let wrap = |certificate| CertificateObject(Leaf(certificate)).into_instance_of(vm, CertificateObject::class());
    chain.map(|chain| chain.into_iter().map(wrap).collect::<Vec<_>>()).into_value()
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, CertificateObject>, other: ValueRef<'_>) -> PyResult {
    match (op, other.downcast::<CertificateObject>()) {
        (CompareOp::Equal | CompareOp::NotEqual, Some(other)) => {
            let are_equal = this.0.der().or_raise(vm)? == other.0.der().or_raise(vm)?;
            Ok(boolean(are_equal == matches!(op, CompareOp::Equal)))
        }
        _ => Ok(not_implemented()),
    }
}

comparisons!(CertificateObject, Ref<'_, CertificateObject>, compare);

/// An X.509 certificate.
#[class(name = "Certificate", module = "_ssl", with(CertificateObject::COMPARISONS))]
impl CertificateObject {
    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        let subject = Str::new(&self.0.subject_text().or_raise(vm)?)?;
        Ok(format!("<_ssl.Certificate {}>", *vm.repr(subject.any())?))
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        let der = export(vm, &self.0, true)?;
        vm.hash(der.view())
    }

    /// Return it as text in PEM, or as bytes in DER.
    fn public_bytes(&self, vm: &mut Vm, #[named] format: Option<i32>) -> PyResult {
        match format.unwrap_or(ENCODING_PEM) {
            ENCODING_PEM => self.0.pem().or_raise(vm).into_value(),
            ENCODING_DER => export(vm, &self.0, true),
            _ => Err(error!(ValueError, "Unsupported format")),
        }
    }

    /// Return its fields, as getpeercert() does.
    fn get_info(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        describe(vm, &self.0)
    }
}

#[functions(CERTIFICATES)]
impl Ssl {
    /// Return the fields of the first certificate in a PEM file.
    fn _test_decode_cert(vm: &mut Vm, path: Text) -> PyResult<Owned<Dict>> {
        let pem = vm.blocking(|| std::fs::read(OsStr::from_bytes(path.0.as_bytes())));
        let pem = pem.map_err(|_| plain_error(vm, "Can't open file"))?;
        match library()?.parse_certificates(&pem, true).0.first() {
            Some(certificate) => describe(vm, certificate),
            None => Err(plain_error(vm, "Error decoding PEM-encoded file")),
        }
    }
}
