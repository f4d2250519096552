#include "live/trusted_certificates.hpp"

#include <cstdlib>
#include <filesystem>
#include <stdexcept>

#include <openssl/x509.h>

namespace durcast::detail {

std::string foreign_system_bundle(const std::string& root) {
  const auto has_content = [&root](const char* path) {
    std::error_code missing;
    return !std::filesystem::is_empty(root + path, missing) && !missing;
  };
  if (std::getenv(X509_get_default_cert_file_env()) != nullptr ||
      std::getenv(X509_get_default_cert_dir_env()) != nullptr ||
      has_content(X509_get_default_cert_file()) || has_content(X509_get_default_cert_dir()))
    return {};
  for (const char* const path : {
           "/etc/ssl/certs/ca-certificates.crt",                 // Debian, Arch, Gentoo and NixOS
           "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",  // Fedora and Red Hat
           "/etc/pki/tls/certs/ca-bundle.crt",                   // Older Fedora and Red Hat
           "/etc/ssl/ca-bundle.pem",                             // SUSE
           "/etc/ssl/cert.pem",                                  // OpenSSL's usual default
       }) {
    if (has_content(path)) return root + path;
  }
  return {};
}

CertificateStore trusted_certificates(const std::string& ca_file) {
  const std::string file = ca_file.empty() ? foreign_system_bundle() : ca_file;
  CertificateStore store(file.empty() ? nullptr : X509_STORE_new(), X509_STORE_free);
  if (file.empty() || (store && X509_STORE_load_file(store.get(), file.c_str()) == 1)) return store;
  // A system bundle that cannot be read must not stop a link that turns out to need no TLS.
  if (ca_file.empty()) return {nullptr, X509_STORE_free};
  throw std::invalid_argument("`ca_file`: " + file + " is not a readable file of PEM certificates");
}

}  // namespace durcast::detail
