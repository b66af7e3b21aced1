package flood

func (f *Flooder) SetLimits(lsas, bytes int) { f.maxLSAs, f.maxBytes = lsas, bytes }
