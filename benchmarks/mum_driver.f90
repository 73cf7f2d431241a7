! Runs the beams that request.nml describes through MUM. For each beam, beams.bin gets the processor time and
! then the energy of every muon at every depth, all as 4-byte reals.
program mum_driver
  implicit none
  real :: depth_cm(1000), arrival_gev(1000)
  common /frouser1/ depth_cm
  common /touser1/ arrival_gev
  real :: energy_gev(1000), v_cut, before, after
  real, allocatable :: record(:, :)
  integer :: medium, seed, muons, depth_count, beam_count, beam, muon, unit
  namelist /request/ medium, seed, muons, v_cut, depth_count, depth_cm, beam_count, energy_gev

  open(newunit=unit, file='request.nml', status='old')
  read(unit, nml=request)
  close(unit)

  ! The switches choose the paper's cross sections and stochastic knock-on electrons.
  call init_mu(medium, 1, 1, 0.01, v_cut, 1, 0, 2, seed)

  allocate(record(depth_count, muons))
  open(newunit=unit, file='beams.bin', access='stream', status='replace')
  do beam = 1, beam_count
    call cpu_time(before)
    do muon = 1, muons
      call simulde(depth_count, energy_gev(beam))
      record(:, muon) = arrival_gev(:depth_count)
    end do
    call cpu_time(after)
    write(unit) after - before, record
  end do
  close(unit)
end program
