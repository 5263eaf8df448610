T = dict(ss=0.0, slow=0.02, cslow=0.05, near=0.5, lo=-1.3, hi=-0.3, grow=1.3, pop=2.0, hop=0.4, cross=0.08, rankp=1.0, cand=8, trail=1, merge=1, rad=0.1, inherit=0.5, remote=1.0)
