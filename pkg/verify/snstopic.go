package verify

import (
	"net/url"
	"strings"
)

// An snsTopic holds the values that are derived from a topic's ARN.
type snsTopic struct {
	arn      string
	endpoint string   // the SNS endpoint of the topic's Region, with a final slash
	signers  []string // the names that the signing certificate may be issued to
}

// parseTopic reads an ARN in the standard, the China or the GovCloud partition.
func parseTopic(arn string) (snsTopic, bool) {
	parts := strings.Split(arn, ":")
	if len(parts) != 6 || parts[0] != "arn" || parts[2] != "sns" {
		return snsTopic{}, false
	}
	partition, region, account, name := parts[1], parts[3], parts[4], parts[5]
	const accountDigits, maxNameLength = 12, 256
	if !isRegion(region) || len(account) != accountDigits || !isDigits(account) || !isWord(name, maxNameLength, ".") {
		return snsTopic{}, false
	}
	topic := snsTopic{arn: arn, endpoint: "https://sns." + region + ".amazonaws.com/"}
	switch partition {
	case "aws":
		topic.signers = []string{"sns.amazonaws.com", "sns-signing." + region + ".amazonaws.com"}
	case "aws-us-gov":
		topic.signers = []string{"sns-us-gov-west-1.amazonaws.com"}
	case "aws-cn":
		topic.endpoint = "https://sns." + region + ".amazonaws.com.cn/"
		topic.signers = []string{"sns-" + region + ".amazonaws.com.cn"}
	default:
		return snsTopic{}, false
	}
	return topic, true
}

// isRegion reports whether name has the form of us-east-1. It refuses s3-us-west-2, which would turn
// the endpoint into the address of an S3 bucket.
func isRegion(name string) bool {
	words := strings.Split(name, "-")
	if len(words) < 3 {
		return false
	}
	number := words[len(words)-1]
	letters := strings.Join(words[:len(words)-1], "")
	return isDigits(number) && consistsOf(letters, "abcdefghijklmnopqrstuvwxyz")
}

// isCertificateURL reports whether address is an SNS certificate in the topic's Region. It compares
// text, so that a lenient URL parser cannot be tricked.
func (t snsTopic) isCertificateURL(address string) bool {
	file, hasStart := strings.CutPrefix(address, t.endpoint+"SimpleNotificationService-")
	digits, hasEnd := strings.CutSuffix(file, ".pem")
	const maxDigits = 64
	return hasStart && hasEnd && len(digits) <= maxDigits && consistsOf(digits, "0123456789abcdef")
}

// confirmationURL builds the URL that confirms a subscription, so that the SubscribeURL in a message
// is never called.
func (t snsTopic) confirmationURL(token string) string {
	return t.endpoint + "?" + url.Values{"Action": {"ConfirmSubscription"}, "TopicArn": {t.arn}, "Token": {token}}.Encode()
}
