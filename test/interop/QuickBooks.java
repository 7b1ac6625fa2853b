// Verifies the request on standard input with Intuit's library. See quickbooks_test.go.

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.intuit.ipp.services.WebhooksService;
import com.intuit.ipp.util.Config;
import java.nio.charset.StandardCharsets;

public class QuickBooks {
  public static void main(String[] args) throws Exception {
    JsonObject input = new JsonParser().parse(new String(System.in.readAllBytes(), StandardCharsets.UTF_8)).getAsJsonObject();
    Config.setProperty(Config.WEBHOOKS_VERIFIER_TOKEN, input.get("key").getAsString());
    String signature = input.getAsJsonObject("header").get("intuit-signature").getAsString();

    WebhooksService webhooks = new WebhooksService();
    JsonObject result = new JsonObject();
    result.addProperty("acceptsBody", webhooks.verifyPayload(signature, input.get("body").getAsString()));
    result.addProperty("acceptsChanged", webhooks.verifyPayload(signature, input.get("changed").getAsString()));
    System.out.println(result);
  }
}
