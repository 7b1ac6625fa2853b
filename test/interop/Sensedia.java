import static java.nio.charset.StandardCharsets.UTF_8;

import io.jsonwebtoken.Jwts;
import io.jsonwebtoken.SignatureAlgorithm;
import java.util.Base64;
import java.util.Date;

/**
 * Signs and parses with JJWT, as Sensedia's Events Hub does. "sign HASH" prints a signature header,
 * and "parse HEADER" prints the header's claims. The key is on standard input.
 */
class Sensedia {
  public static void main(String[] args) throws Exception {
    byte[] key = System.in.readAllBytes();
    if (args[0].equals("sign")) {
      String jwt = Jwts.builder().setHeaderParam("typ", "JWT").setIssuer("acme").setSubject("sub-1").setId("tx-1")
          .claim("c_hash", args[1]).setIssuedAt(new Date()).signWith(SignatureAlgorithm.HS256, key).compact();
      System.out.print(Base64.getEncoder().encodeToString(jwt.getBytes(UTF_8)));
    } else {
      String jwt = new String(Base64.getDecoder().decode(args[1]), UTF_8);
      System.out.print(Jwts.parser().setSigningKey(key).parseClaimsJws(jwt).getBody());
    }
  }
}
