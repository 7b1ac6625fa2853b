package apps

import (
	"context"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/companion"
)

// queueURLs maps destination names to their new queue URLs. An empty URL moves a stack's only
// destination back to the inbox.
type queueURLs map[string]string

// namesNeedingQueue returns the destinations that need a queue and have none. A destination needs
// a queue if it has limits or is not the only one. Misconfigured destinations are skipped.
func namesNeedingQueue(document *destinations.Document) []string {
	var needing []string
	names := document.Names()
	for _, name := range names {
		spec, err := document.Spec(name)
		needsQueue := len(names) > 1 || spec.HasLimits()
		if err == nil && needsQueue && spec.Queue == "" && Validate(name, spec) == nil {
			needing = append(needing, name)
		}
	}
	return needing
}

// onlyUnlimitedDestination returns the document's only destination if it is valid and has no
// limits, and nil otherwise. Such a destination needs no queue of its own.
func onlyUnlimitedDestination(document *destinations.Document) *destinations.Destination {
	list := document.List()
	if len(list) != 1 || list[0].ConfigErr != nil || list[0].Spec.HasLimits() {
		return nil
	}
	return list[0]
}

// newQueueURLs returns a queue URL for each destination that needs a queue and has none.
func newQueueURLs(queues *companion.Stack, settings companion.Settings, document *destinations.Document) queueURLs {
	urls := queueURLs{}
	for _, name := range namesNeedingQueue(document) {
		urls[name] = queues.QueueURL(settings.QueueName(name))
	}
	return urls
}

// prepareQueues creates the queues that draft needs, and writes their URLs into draft.
func prepareQueues(ctx context.Context, queues *companion.Stack, settings companion.Settings, draft *destinations.Document) (queueURLs, error) {
	needingQueue := namesNeedingQueue(draft)
	urls := newQueueURLs(queues, settings, draft)
	if err := urls.writeTo(draft); err != nil {
		return nil, err
	}
	if err := queues.Prepare(ctx, draft.List(), needingQueue); err != nil {
		return nil, err
	}

	// A stack's only destination returns to the inbox, but not while its queue has events, since
	// those events would no longer show in its backlog.
	only := onlyUnlimitedDestination(draft)
	if only == nil || destinations.QueueName(only.Spec.Queue) != settings.QueueName(only.Name) {
		return urls, nil
	}
	plan, err := queues.DeployedPlan(ctx)
	if err != nil || !plan.HasQueue(only.Name) {
		return urls, err
	}
	count, err := queues.CountOrZero(ctx, settings.QueueName(only.Name))
	if err != nil {
		return nil, err
	}
	if count == 0 {
		urls[only.Name] = ""
	}
	return urls, nil
}

// writeTo sets the queue URLs in document. It returns errConcurrentEdit if the document needs a
// queue that was not prepared.
func (urls queueURLs) writeTo(document *destinations.Document) error {
	for _, name := range namesNeedingQueue(document) {
		if urls[name] == "" {
			return errConcurrentEdit
		}
		if err := setQueue(document, name, urls[name]); err != nil {
			return err
		}
	}
	only := onlyUnlimitedDestination(document)
	if only == nil {
		return nil
	}
	url, wasPrepared := urls[only.Name]
	if wasPrepared && url == "" {
		return setQueue(document, only.Name, "")
	}
	return nil
}

func setQueue(document *destinations.Document, name, url string) error {
	spec, err := document.Spec(name)
	if err != nil {
		return err
	}
	spec.Queue = url
	return document.Set(name, spec)
}
