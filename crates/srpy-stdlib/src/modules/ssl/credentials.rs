//! What a context loads: its own certificate and key, and the certificates that it trusts.

use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;

use srpy_runtime::prelude::*;

use super::certificate::export;
use super::context::SslContext;
use super::errors::{OrRaise, explained_error};
use super::{dict_of, library};
use crate::ffi::openssl::{Certificate, Password, Settings};
use crate::support::path_args::c_string;

fn path_of(vm: &mut Vm, path: ValueRef<'_>, parameter: &str) -> PyResult<CString> {
    let path = c_string(vm, path).catch::<exc::TypeError>(vm)?;
    path.ok_or_else(|| error!(TypeError, "{parameter} should be a valid filesystem path"))
}

fn password_bytes(vm: &mut Vm, password: ValueRef<'_>, complaint: &str) -> PyResult<Vec<u8>> {
    match password.downcast::<Str>() {
        Some(text) => Ok(text.to_str()?.as_bytes().to_vec()),
        None => Ok(vm.try_bytes_like(password)?.ok_or_else(|| error!(TypeError, "{complaint}"))?.to_vec()),
    }
}

impl SslContext {
    fn trust_data(&self, vm: &mut Vm, data: ValueRef<'_>) -> PyResult<()> {
        let complaint = || error!(TypeError, "cadata should be an ASCII string or a bytes-like object");
        let (bytes, is_pem) = match data.downcast::<Str>() {
            Some(text) if text.is_ascii() => (text.as_bytes().to_vec(), true),
            Some(_) => return Err(complaint()),
            None => (vm.try_bytes_like(data)?.ok_or_else(complaint)?.to_vec(), false),
        };
        match bytes.len() {
            0 => return Err(error!(ValueError, "Empty certificate data")),
            0x8000_0000.. => return Err(error!(OverflowError, "Certificate data is too long.")),
            _ => {}
        }
        let library = library()?;
        let (certificates, outcome) = vm.blocking(|| library.parse_certificates(&bytes, is_pem));
        if certificates.is_empty() {
            let fault = if is_pem { "no start line" } else { "not enough data" };
            let message = format!("{fault}: cadata does not contain a certificate");
            return Err(explained_error(vm, outcome.err().unwrap_or_default(), &message));
        }
        self.edit(vm, |settings| certificates.iter().try_for_each(|it| settings.trust(it))).and(outcome).or_raise(vm)
    }
}

#[methods(CREDENTIALS)]
impl SslContext {
    /// Load a certificate with its chain, and its key. password is text, bytes, or a function that returns either.
    fn load_cert_chain(
        &self,
        vm: &mut Vm,
        #[named] certfile: ValueRef<'_>,
        #[named]
        #[or_none]
        keyfile: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        password: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let chain = path_of(vm, certfile, "certfile")?;
        let key = keyfile.map_or_else(|| Ok(chain.clone()), |path| path_of(vm, path, "keyfile"))?;
        let load = |vm: &mut Vm, password: Option<&mut Password<'_>>| {
            self.edit(vm, |settings| settings.load_identity(&chain, &key, password))
        };
        let bytes = match password {
            None => return load(vm, None).or_raise(vm),
            Some(function) if vm.is_callable(function) => {
                // A first try finds out whether it is needed, so that no Python runs under the context's lock.
                let mut probe = Password::default();
                let outcome = load(vm, Some(&mut probe));
                if probe.room.is_none() {
                    return outcome.or_raise(vm);
                }
                let answer = vm.call(function, &[])?;
                password_bytes(vm, answer.view(), "password callback must return a string")?
            }
            Some(password) => password_bytes(vm, password, "password should be a string or callable")?,
        };
        let mut password = Password { bytes: Some(&bytes), room: None };
        match (load(vm, Some(&mut password)), password.room) {
            (Err(_), Some(room)) if bytes.len() > room => {
                Err(error!(ValueError, "password cannot be longer than {room} bytes"))
            }
            (outcome, _) => outcome.or_raise(vm),
        }
    }

    /// Trust the certificates in a PEM file, in a folder of hashed names, or in PEM text or DER bytes.
    fn load_verify_locations(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        cafile: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        capath: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        cadata: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        if cafile.or(capath).or(cadata).is_none() {
            return Err(error!(TypeError, "cafile, capath and cadata cannot be all omitted"));
        }
        let file = cafile.map(|path| path_of(vm, path, "cafile")).transpose()?;
        let folder = capath.map(|path| path_of(vm, path, "capath")).transpose()?;
        cadata.map_or(Ok(()), |data| self.trust_data(vm, data))?;
        if file.is_some() || folder.is_some() {
            self.edit(vm, |settings| settings.trust_locations(file.as_deref(), folder.as_deref())).or_raise(vm)?;
        }
        Ok(())
    }

    /// Trust what SSL_CERT_FILE and SSL_CERT_DIR name, or else the system's certificates.
    fn set_default_verify_paths(&self, vm: &mut Vm) -> PyResult<()> {
        self.edit(vm, Settings::trust_defaults).or_raise(vm)
    }

    /// Load the parameters for Diffie-Hellman key exchange from a PEM file.
    fn load_dh_params(&self, vm: &mut Vm, path: ValueRef<'_>) -> PyResult<()> {
        let name = c_string(vm, path)?;
        vm.audit("open", &[path, name!("rb").any(), int(0).view()])?;
        let pem = vm.blocking(|| std::fs::read(OsStr::from_bytes(name.as_bytes())));
        let pem = pem.map_err(|error| vm.os_error_about(error, &[path]))?;
        self.edit(vm, |settings| settings.set_dh_parameters(&pem)).or_raise(vm)
    }

    /// Return how many certificates, lists of revocations and certificates of authorities are loaded.
    fn cert_store_stats(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let contents = self.edit(vm, Settings::store_contents);
        let certificates = contents.iter().flatten().count();
        let authorities = contents.iter().flatten().filter(|certificate| certificate.is_authority()).count();
        let counts = [("x509", certificates), ("crl", contents.len() - certificates), ("x509_ca", authorities)];
        dict_of(vm, counts.map(|(name, count)| (name, count.into_value())))
    }

    /// Return the certificates of authorities that are loaded. Those in a folder load when they are first needed.
    fn get_ca_certs(&self, vm: &mut Vm, #[named] binary_form: Option<bool>) -> PyResult<Vec<Value>> {
        let authorities =
            self.edit(vm, Settings::store_contents).into_iter().flatten().filter(Certificate::is_authority);
        authorities.map(|certificate| export(vm, &certificate, binary_form.unwrap_or(false))).collect()
    }
}
