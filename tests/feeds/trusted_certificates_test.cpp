#include "live/trusted_certificates.hpp"

#include <cstdlib>
#include <filesystem>

#include <openssl/x509.h>

#include "support/catch.hpp"
#include "support/files.hpp"

TEST_CASE("the system's bundle of certificates is found where OpenSSL's own places are empty") {
  using durcast::detail::foreign_system_bundle;
  ::unsetenv(X509_get_default_cert_file_env());
  ::unsetenv(X509_get_default_cert_dir_env());
  test::Folder root;
  const auto install = [&root](const std::string& path) {
    // Joining an absolute path to the folder would give the real system's file.
    const std::filesystem::path inside = std::filesystem::path(path).relative_path();
    std::filesystem::create_directories(root.path() / inside.parent_path());
    root.write(inside.string(), "certificates");
  };
  CHECK(foreign_system_bundle(root.path()).empty());
  const std::string bundle =
      GENERATE("/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem", "/etc/ssl/ca-bundle.pem");
  install(bundle);
  CHECK(foreign_system_bundle(root.path()) == root.path() + bundle);
  install(X509_get_default_cert_file());
  CHECK(foreign_system_bundle(root.path()).empty());
}
