#pragma once

#include <memory>
#include <string>

#include <openssl/x509_vfy.h>

// Which authorities every TLS client trusts.
namespace durcast::detail {

using CertificateStore = std::unique_ptr<X509_STORE, decltype(&X509_STORE_free)>;

/// The certificates of `ca_file` alone or, without one, of the system's bundle. It is null where
/// OpenSSL's own default places are to be used. Throws std::invalid_argument.
CertificateStore trusted_certificates(const std::string& ca_file);

/// The system's bundle of certificates, for an OpenSSL that was built for another distribution, as
/// the wheel's is. It is empty if OpenSSL finds certificates by itself, or if there is no bundle.
/// `root` goes before every path.
std::string foreign_system_bundle(const std::string& root = {});

}  // namespace durcast::detail
