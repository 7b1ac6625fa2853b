package destinations

import (
	"strings"
	"testing"
)

const shopARN = "arn:aws:lambda:eu-west-1:123456789012:function:shop"

func TestAFunctionsARN(t *testing.T) {
	const gov = "arn:aws-us-gov:lambda:us-gov-west-1:123456789012:function:My_App-2:7"
	for url, want := range map[string]string{
		shopARN: shopARN, " " + shopARN + "\r\n": shopARN, shopARN + ":live": shopARN + ":live", shopARN + ":$LATEST": shopARN, gov: gov,
	} {
		d, err := New("app", SpecForAllSources(url, NewKey()))
		if err != nil || d.Address() != want || d.Function.Account != "123456789012" || !strings.Contains(want, ":"+d.Function.Region+":") {
			t.Fatalf("%q: got %+v and %v", url, d, err)
		}
		if version, _ := d.Spec.NeededVersion(); version != 2 {
			t.Errorf("%q needs version %d", url, version)
		}
	}
	for _, url := range []string{
		"arn:aws:sqs:eu-west-1:123456789012:shop", "arn:aws:lambda:eu-west-1:123456789012:layer:shop:1", "arn:aws:lambda::123456789012:function:shop",
		shopARN + "/path", shopARN + ":", shopARN + "; ls", strings.ToUpper(shopARN),
	} {
		if _, err := New("app", SpecForAllSources(url, NewKey())); err == nil || !strings.Contains(err.Error(), "must look like arn:aws:lambda:") {
			t.Errorf("%q: got %v", url, err)
		}
	}
}
