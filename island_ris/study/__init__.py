"""Settings, designs and the loop over realizations. It prints nothing."""
