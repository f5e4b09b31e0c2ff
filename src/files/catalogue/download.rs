//! Gets a file over HTTP or HTTPS.

use super::read_limited;
use crate::Result;
use crate::error::error;
use std::sync::Arc;
use std::time::Duration;
use ureq::config::ConfigBuilder;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::typestate::AgentScope;

/// A server that sends nothing for this long has stalled.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);
/// Ends a transfer that only trickles. For one file.
const TIME_TO_DOWNLOAD: Duration = Duration::from_secs(30 * 60);

#[derive(Debug)]
pub struct Downloader(ureq::Agent);

/// The system's, among which an institute's proxy has its own. A system that has none, as in a
/// bare container, gets Mozilla's.
fn trusted_certificates() -> RootCerts {
    let found = rustls_native_certs::load_native_certs().certs;
    if found.is_empty() {
        return RootCerts::WebPki;
    }
    let owned = found
        .iter()
        .map(|der| Certificate::from_der(der).to_owned());
    owned.into()
}

fn settings(longest_silence: Duration) -> ConfigBuilder<AgentScope> {
    #[expect(
        deprecated,
        reason = "post-quantum key exchange protects secrets, and these files are public"
    )]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(cryptography)
        .root_certs(trusted_certificates());
    ureq::Agent::config_builder()
        .tls_config(tls.build())
        .timeout_resolve(Some(longest_silence))
        .timeout_connect(Some(longest_silence))
        .timeout_per_read(Some(longest_silence))
        .timeout_per_write(Some(longest_silence))
        .timeout_global(Some(TIME_TO_DOWNLOAD))
}

impl Downloader {
    pub fn new() -> Self {
        Self(settings(LONGEST_SILENCE).build().new_agent())
    }

    /// `set` names the data set that the file belongs to.
    pub fn get(&self, address: &str, set: &str) -> Result<Vec<u8>> {
        let content = self.0.get(address).call().and_then(|response| {
            read_limited(response.into_body().into_reader()).map_err(ureq::Error::from)
        });
        content.map_err(|cause| {
            error!(
                Io: "cannot download {address}: {}, or get the files another way and run \
                     `mlgum data import {set} FOLDER`",
                explained(&cause)
            )
        })
    }
}

/// The cause, and the first thing to try.
fn explained(cause: &ureq::Error) -> String {
    let of_tls = match cause {
        ureq::Error::Rustls(inner) => Some(inner),
        ureq::Error::Io(inner) => inner.get_ref().and_then(|inner| inner.downcast_ref()),
        _ => None,
    };
    match (cause, of_tls) {
        (ureq::Error::Timeout(_), _) => "the transfer stalled; try again".into(),
        (_, Some(rustls::Error::InvalidCertificate(reason))) => format!(
            "the server's certificate is not trusted ({reason}); behind a proxy, add the proxy's \
             certificate to the system's or name its file in SSL_CERT_FILE"
        ),
        _ => format!("{cause}; try again, or name a mirror with --from"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{Read, Write};
    use std::net::TcpListener;

    #[test]
    fn a_server_that_falls_silent_is_given_up() {
        for sent in ["", "HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\nhalf"] {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let address = format!("http://{}/file", listener.local_addr().unwrap());
            std::thread::spawn(move || {
                let (mut stream, _) = listener.accept().unwrap();
                stream.read_exact(&mut [0]).unwrap();
                stream.write_all(sent.as_bytes()).unwrap();
                // The connection stays open until the client closes it.
                stream.read_to_end(&mut Vec::new()).ok();
            });
            let impatient = settings(Duration::from_millis(200)).proxy(None);
            let downloader = Downloader(impatient.build().new_agent());
            let refusal = downloader.get(&address, "set").unwrap_err().to_string();
            assert!(refusal.contains("stalled"), "{refusal}");
        }
    }
}
