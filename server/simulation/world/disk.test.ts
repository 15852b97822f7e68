import { expect, test } from '@jest/globals';
import { Damaged, DiskFault } from '../../runtime/faults.js';
import { simulate } from '../testing/simulate.js';

const everything = { begin: '', end: '\xff' };
const limits = { rows: 100, bytes: 1000, reverse: false };
const batch = (writes, clears = []) => ({ clears, writes: Object.entries(writes) });

function reboot(machine) {
  machine.powerOff();
  machine.powerOn();
  return machine.start().disk;
}

test('a kill keeps unsynced appends, and a later power loss keeps, drops, cuts or garbles them', () =>
  simulate(async (_, world) => {
    const fates = new Set();
    for (let i = 0; i < 50; i++) {
      const process = world.addMachine().start();
      const file = await process.disk.openForAppend('/d/f', 0);
      await file.append(Buffer.from('safe'));
      await file.sync();
      await file.append(Buffer.from('at risk'));
      process.kill();
      expect(String(await process.machine.start().disk.read('/d/f'))).toBe('safeat risk');
      const text = String(await reboot(process.machine).read('/d/f'));
      expect(text).toMatch(/^safe/);
      fates.add(
        { safe: 'dropped', 'safeat risk': 'kept' }[text] ?? ('safeat risk'.startsWith(text) ? 'cut' : 'garbled'),
      );
    }
    expect([...fates].sort()).toEqual(['cut', 'dropped', 'garbled', 'kept']);
  }));

test('a full disk fails writes until something is removed', () =>
  simulate(async (_, world) => {
    const { disk, machine } = world.addMachine().start();
    machine.volume.totalBytes = 100;
    await disk.replace('/d/a', Buffer.alloc(80));
    expect(await disk.space('/d')).toEqual({ freeBytes: 20, totalBytes: 100 });
    await expect(disk.replace('/d/b', Buffer.alloc(30))).rejects.toThrow(DiskFault);
    await disk.remove('/d/a');
    await disk.replace('/d/b', Buffer.alloc(30));
    expect(await disk.list('/d')).toEqual(['b']);
  }));

test('a store shows parts of a commit under way, but a crash leaves it whole or absent', () =>
  simulate(async (_, world) => {
    const [during, after] = [new Set(), new Set()];
    for (let i = 0; i < 100; i++) {
      const { disk, machine } = world.addMachine().start();
      const store = await disk.openStore('/s');
      await store.commit(batch({ a: '1', b: '1' }));
      void store.commit(batch({ a: '2', b: '2' }, [everything]));
      during.add(`${store.get('a')},${store.get('b')}`);
      const reopened = await reboot(machine).openStore('/s');
      after.add(`${reopened.get('a')},${reopened.get('b')}`);
    }
    expect([...during]).toEqual(expect.arrayContaining(['1,1', '2,1', '2,undefined', '2,2']));
    expect([...after].sort()).toEqual(['1,1', '2,2']);
  }));

test('a store reads ranges both ways within limits, and refuses a rotten row', () =>
  simulate(async (_, world) => {
    const { disk, machine } = world.addMachine().start();
    const store = await disk.openStore('/s');
    await store.commit(batch({ a: '1', b: '2', c: '3', d: '4' }));
    const keys = async (begin, end, changes) => {
      const { rows, more } = await store.readRange({ begin, end }, { ...limits, ...changes });
      return rows.map(([key]) => key).join('') + (more ? '+' : '');
    };
    expect(await keys('b', 'd')).toBe('bc');
    expect(await keys('b', 'd', { reverse: true })).toBe('cb');
    expect(await keys('', 'cc', { reverse: true, rows: 2 })).toBe('cb+');
    expect(await keys('', 'z', { bytes: 3 })).toBe('ab+');
    machine.volume.rot('/s');
    await expect(store.readRange(everything, limits)).rejects.toThrow(Damaged);
  }));
