// A throwaway certificate. Tests that use it need "openssl" (see `testWithPrograms`).
import { runProgram } from "./program.ts";

/**
 * A self-signed certificate for localhost, 127.0.0.1 and ::1, valid for two days:
 * `using certificate = await makeCertificate()`. `cert` and `key` are PEM text, and `certFile` and
 * `keyFile` hold them until it is disposed of. A client trusts it by `caCerts: [cert]`.
 */
export async function makeCertificate() {
  const folder = await Deno.makeTempDir({ prefix: "amoeba-certificate-" });
  const remove = () => Deno.removeSync(folder, { recursive: true });
  const certFile = `${folder}/cert.pem`;
  const keyFile = `${folder}/key.pem`;
  const { code, stderr } = await runProgram(
    "openssl",
    [
      ["req", "-x509", "-nodes", "-days", "2", "-subj", "/CN=localhost"],
      ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"],
      ["-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1"],
      // rustls refuses a server whose own certificate is marked as an authority.
      ["-addext", "basicConstraints=critical,CA:FALSE"],
      ["-out", certFile, "-keyout", keyFile],
    ].flat(),
  );
  if (code !== 0) {
    remove();
    throw new Error(`Cannot make a certificate: ${stderr}`);
  }
  const cert = await Deno.readTextFile(certFile);
  const key = await Deno.readTextFile(keyFile);
  return { cert, key, certFile, keyFile, [Symbol.dispose]: remove };
}
